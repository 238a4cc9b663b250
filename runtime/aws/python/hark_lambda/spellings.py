"""Finds a secret's value in a text. runtime/foreign/secrets/spellings.ts does the same, and explains the figures."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Iterator

FRAGMENT = 16
SHORTEST_BASE64 = 6
PIECE = 200

BACKSLASH = r"\\{1,2}"
LETTERS = {"\n": "n", "\r": "r", "\t": "t", "\b": "b", "\f": "f"}


class Spellings:
    def __init__(self, value: str) -> None:
        self.value = value
        forms = {value, value.strip(), *_base64_forms(value)} - {""}
        self._forms = [_patterns_for(form) for form in forms]
        self._shortest = min(map(len, forms))
        self._fragments = {value[at : at + FRAGMENT] for at in range(len(value) - FRAGMENT + 1)}

    def find_whole(self, text: str) -> Iterator[tuple[int, int]]:
        """Where the whole value is, plain or encoded. The spans may overlap."""
        if len(text) < self._shortest:
            return
        end = 0
        while (at := text.find(self.value, end)) >= 0:
            end = at + len(self.value)
            yield at, end
        for first, *rest in self._forms:
            at = 0
            while found := first.search(text, at):
                last = _match_in_turn(rest, text, found.end())
                if last is not None:
                    yield found.start(), last
                at = last or found.start() + 1

    def find_fragments(self, text: str) -> Iterator[tuple[int, int]]:
        for at in range(len(text) - FRAGMENT + 1 if self._fragments else 0):
            if text[at : at + FRAGMENT] in self._fragments:
                yield at, at + FRAGMENT


def _match_in_turn(patterns: list[re.Pattern[str]], text: str, at: int) -> int | None:
    for pattern in patterns:
        found = pattern.match(text, at)
        if not found:
            return None
        at = found.end()
    return at


def _base64_forms(value: str) -> Iterator[str]:
    raw = value.encode("utf-8", "replace")
    inner = [b64encode(bytes(shift) + raw)[(shift * 4 + 2) // 3 : (shift + len(raw)) * 4 // 3] for shift in range(3)]
    for form in map(bytes.decode, [b64encode(raw), *inner]):
        if len(form) >= SHORTEST_BASE64:
            yield form
            yield form.replace("+", "-").replace("/", "_")


def _patterns_for(form: str) -> list[re.Pattern[str]]:
    return [re.compile("".join(map(_any_spelling, form[at : at + PIECE]))) for at in range(0, len(form), PIECE)]


def _any_spelling(character: str) -> str:
    if character.isascii() and character.isalnum():
        return character
    point = ord(character)
    units = [point] if point <= 0xFFFF else [0xD7C0 + (point >> 10), 0xDC00 + (point & 0x3FF)]
    choices = [
        "".join(f"(?:%25|%|{BACKSLASH}x){_hex(byte, 2)}" for byte in character.encode("utf-8", "replace")),
        "".join(f"{BACKSLASH}u{_hex(unit, 4)}" for unit in units),
        f"{BACKSLASH}(?:x|U)0*{_hex(point, 2)}",
        f"&#(?:0*{point}|[xX]0*{_hex(point, 1)});",
    ]
    if character in LETTERS:
        choices.append(BACKSLASH + LETTERS[character])
    if character == " ":
        choices.append(r"\+")
    if character in "&<>\"'":
        choices.append("&(?:amp|lt|gt|quot|apos);")
    choices.append((r"\\{0,3}" if character in "\"'/\\" else "") + re.escape(character))
    return f"(?:{'|'.join(choices)})"


def _hex(number: int, width: int) -> str:
    return "".join(f"[{digit}{digit.upper()}]" if digit.isalpha() else digit for digit in f"{number:0{width}x}")
