"""Converts between Python's values and Wire, which runtime/ports/foreign.ts defines."""

from __future__ import annotations

from collections.abc import Mapping
from json import dumps
from math import isfinite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_DEPTH = 500
MAX_BYTES = 64 * 1024 * 1024
MAX_BARE_INTEGER = 2**53 - 1
# What any value counts towards the size limit, besides its text.
VALUE_BYTES = 8


class UnsupportedValue(Exception):
    pass


def from_wire(wire: Any) -> Any:
    kind: object = wire.__class__
    if kind is list:
        return [from_wire(item) for item in wire]
    if kind is not dict:
        return wire
    if "int" in wire:
        return int(wire["int"], 16)
    if "float" in wire:
        return float(wire["float"])
    items = [from_wire(item) for item in wire["hash"]]
    return dict(zip(items[::2], items[1::2]))


def to_wire(result: object) -> Any:
    return _Encoder().encode(result)


class _Encoder:
    def __init__(self) -> None:
        # The keys that lead from the result to the value in hand.
        self.path: list[object] = []
        self.ancestors: set[int] = set()
        self.size = 0

    def encode(self, value: object) -> Any:
        # The base classes' methods give the plain value of a subclass, such as an enum member or numpy.float64.
        wire: Any = value
        self.size += VALUE_BYTES
        if isinstance(value, str):
            self.size += len(value) if value.isascii() else len(value.encode("utf-8", "surrogatepass"))
        elif isinstance(value, int):
            if abs(value) > MAX_BARE_INTEGER:
                wire = {"int": int.__format__(value, "x")}
                self.size += len(wire["int"])
        elif isinstance(value, float):
            if not isfinite(value) or value.is_integer():
                wire = {"float": float.__repr__(value)}
        elif value is not None:
            return self.encode_collection(value)
        if self.size > MAX_BYTES:
            raise self.too_big()
        return wire

    def encode_collection(self, value: Any) -> Any:
        kind: type = value.__class__
        is_list = issubclass(kind, (list, tuple))
        if not is_list and not issubclass(kind, Mapping):
            raise self.refusal(f"is of type {kind.__name__}, which Hark cannot hold. {_advice(value)}")
        if id(value) in self.ancestors:
            raise self.refusal("contains itself. Return a value without cycles.")
        if len(self.ancestors) >= MAX_DEPTH:
            raise self.refusal(f"is nested more than {MAX_DEPTH} deep. Return a flatter value.")
        if self.size > MAX_BYTES:
            raise self.too_big()
        self.ancestors.add(id(value))
        items: list[Any] = []
        for key, item in enumerate(value) if is_list else value.items():
            if not is_list:
                items.append(self.encode_key(key))
            self.path.append(key)
            items.append(self.encode(item))
            self.path.pop()
        self.ancestors.remove(id(value))
        return items if is_list else {"hash": items}

    def encode_key(self, key: object) -> Any:
        if key is None or isinstance(key, (str, int, float)):
            return self.encode(key)
        raise self.refusal(f"has a key of type {type(key).__name__}. Use strings, numbers, booleans or None as keys.")

    def too_big(self) -> UnsupportedValue:
        return self.refusal("takes the result over 64 MB. Save the data to a file or a bucket, and return its name.")

    def refusal(self, problem: str) -> UnsupportedValue:
        steps = "".join(_step(key) for key in self.path[:20])
        return UnsupportedValue(f"result{steps}{'...' if len(self.path) > 20 else ''} {problem}")


def _step(key: object) -> str:
    if not isinstance(key, str):
        return f"[{key}]"
    return f".{key}" if key.isidentifier() and len(key) <= 80 else f"[{dumps(key[:80], ensure_ascii=False)}]"


def _advice(value: object) -> str:
    if isinstance(value, (bytes, bytearray)):
        return "Return a string: value.decode(), or base64."
    for attribute, instead in (
        ("tolist", "value.tolist()"),
        ("isoformat", "value.isoformat()"),
        ("__dataclass_fields__", "dataclasses.asdict(value)"),
        ("model_dump", 'value.model_dump(mode="json")'),
        ("__fspath__", "str(value)"),
        ("__await__", "what awaiting it gives"),
        ("__iter__", "list(value)"),
    ):
        if hasattr(type(value), attribute):
            return f"Return {instead} instead."
    return "Return None, a bool, a number, a string, a list or a dict."
