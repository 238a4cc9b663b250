from __future__ import annotations

import re
from collections import Counter
from pathlib import Path


def read_chunks(path: str, lines_each: int) -> list[str]:
    data = Path(path).read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = data.decode(encoding).rstrip().splitlines()
    return ["\n".join(lines[start : start + lines_each]) for start in range(0, len(lines), lines_each)]


def count_words(text: str) -> dict[str, int]:
    """Short words would crowd out the telling ones, so only those of five letters or more count."""
    return Counter(re.findall(r"[^\W\d_]{5,}", text.lower()))


def commonest(parts: list[dict[str, int]], how_many: int) -> dict[str, int]:
    totals: Counter[str] = Counter()
    for part in parts:
        totals.update(part)
    ranked = sorted(totals.items(), key=lambda entry: (-entry[1], entry[0]))
    return dict(ranked[:how_many])
