"""What this function needs of envelope.ts and keys.ts in runtime/engine/table."""

from __future__ import annotations

from hashlib import sha256

RECORD_FORMAT = 1
DUE_LISTS = 8


def seal(header: bytes) -> bytes:
    """The body of an item that has a header in JSON and no sections."""
    content = _natural(len(header)) + header + _natural(0)
    return bytes([RECORD_FORMAT]) + sha256(content).digest()[:4] + content


def due_list(session: str, thread: int) -> str:
    units = session.encode("utf-16-le", "surrogatepass")
    shard = int.from_bytes(units[:2], "little") + int.from_bytes(units[-2:], "little") + thread
    return f"due#{shard % DUE_LISTS}"


def _natural(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([128 + value % 128]) + _natural(value // 128)
