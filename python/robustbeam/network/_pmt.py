"""GNU Radio's serialised polymorphic types (PMTs), read and written without GNU Radio.

GNU Radio's own reader allocates whatever length a message claims. This one checks it first.
"""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from robustbeam._errors import RobustbeamError

_TRUE, _FALSE, _SYMBOL, _INT32, _DOUBLE, _COMPLEX, _NIL, _PAIR, _VECTOR, _DICT = range(10)
_UNIFORM, _UINT64, _TUPLE, _INT64 = range(10, 14)
_CONSTANTS = {_TRUE: True, _FALSE: False, _NIL: None}
_NUMBERS = {_INT32: ">i", _DOUBLE: ">d", _UINT64: ">Q", _INT64: ">q"}
_ELEMENTS = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8", "c8", "c16")
_DEEPEST = 16


def serialise(value: Any) -> bytes:
    """Write a dict, string, bool, number or array. A `numpy.uint64` stays an unsigned 64-bit."""
    if isinstance(value, Mapping):
        entries = (
            bytes([_DICT, _PAIR]) + serialise(key) + serialise(item) for key, item in value.items()
        )
        return b"".join(entries) + bytes([_NIL])
    if isinstance(value, str):
        return struct.pack(">BH", _SYMBOL, len(value.encode())) + value.encode()
    if isinstance(value, bool | np.bool_):
        return bytes([_TRUE if value else _FALSE])
    if isinstance(value, np.ndarray):
        element = value.dtype.str[1:]
        header = struct.pack(">BBIBx", _UNIFORM, _ELEMENTS.index(element), value.size, 1)
        return header + value.astype(f">{element}").tobytes()
    if isinstance(value, np.uint64):
        return struct.pack(">BQ", _UINT64, value)
    if isinstance(value, int | np.integer):
        if -(2**31) <= value < 2**31:
            return struct.pack(">Bi", _INT32, value)
        return struct.pack(">Bq", _INT64, value)
    return struct.pack(">Bd", _DOUBLE, value)


def deserialise(data: bytes) -> Any:
    """Read one PMT. A dict, a list of pairs and a lone (symbol . value) pair all give a dict."""
    reader = _Reader(data)
    value = reader.value(0)
    if reader.position != len(data):
        raise RobustbeamError("the PMT is followed by stray bytes")
    return value


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    def value(self, depth: int) -> Any:
        if depth > _DEEPEST:
            raise RobustbeamError(f"the PMT is nested more than {_DEEPEST} deep")
        if self._at_entry():
            return self._entries(depth)
        (kind,) = self._take(1)
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind in _NUMBERS:
            return self._number(_NUMBERS[kind])
        if kind == _SYMBOL:
            return self._take(self._number(">H")).decode(errors="replace")
        if kind == _COMPLEX:
            return complex(self._number(">d"), self._number(">d"))
        if kind == _PAIR:
            first, second = self.value(depth + 1), self.value(depth + 1)
            return {first: second} if isinstance(first, str) else (first, second)
        if kind in (_VECTOR, _TUPLE):
            return [self.value(depth + 1) for _ in range(self._number(">I"))]
        if kind == _UNIFORM:
            return self._array()
        raise RobustbeamError(f"byte {self.position - 1} ({kind:#04x}) starts no known PMT")

    def _at_entry(self) -> bool:
        return self._data.startswith(
            (bytes([_DICT, _PAIR]), bytes([_PAIR, _PAIR, _SYMBOL])), self.position
        )

    def _entries(self, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while self._at_entry():
            self._take(2)
            key, item = self.value(depth + 1), self.value(depth + 1)
            if not isinstance(key, str):
                raise RobustbeamError("a key of the PMT dict is not a symbol")
            entries.setdefault(key, item)  # The newest entry comes first.
        if self._take(1)[0] != _NIL:
            raise RobustbeamError("the PMT dict does not end as one")
        return entries

    def _array(self) -> np.ndarray:
        element, count = self._number(">B"), self._number(">I")
        self._take(self._number(">B"))  # Padding.
        if element >= len(_ELEMENTS):
            raise RobustbeamError(f"the PMT vector has the unknown element type {element}")
        stored = np.dtype(f">{_ELEMENTS[element]}")
        return np.frombuffer(self._take(count * stored.itemsize), stored).astype(stored.str[1:])

    def _number(self, layout: str) -> Any:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))[0]

    def _take(self, count: int) -> bytes:
        if count > len(self._data) - self.position:
            raise RobustbeamError("the PMT is shorter than it claims")
        self.position += count
        return self._data[self.position - count : self.position]
