"""Variables from a .mat file of version 5 to 7, and from a model's stored workspace.

SciPy's reader is not used: it reads no objects, such as tf, timeseries and Simulink.Parameter,
takes no limit on sizes, and can crash on a damaged file.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from inpresto.simulink import limits
from inpresto.simulink.matlab.errors import MISUSE, MatlabError
from inpresto.simulink.matlab.objects import Objects, Reference, configuration
from inpresto.simulink.matlab.values import (
    EMPTY,
    Array,
    Struct,
    Unknown,
    Value,
    allowed,
    cells,
    items_of,
    text_of,
)

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_STORED |= {13: "u8", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _SPARSE, _OPAQUE = 1, 2, 5, 17
_CLASSES = {4: "char", 6: "double", 7: "single", 8: "int8", 9: "uint8", 10: "int16"}
_CLASSES |= {11: "uint16", 12: "int32", 13: "uint32"}


def read(data: bytes) -> dict[str, Value]:
    if data.startswith(b"MATLAB 7.3"):
        raise MatlabError("it is of version 7.3, which is not read; save it again with '-v7'")
    if b"\1\0MI" in (data[:4], data[124:128]):
        raise MatlabError("its data was saved by a big-endian computer; save it again")
    try:
        return _Reader().variables(memoryview(data))
    except (*MISUSE, struct.error, zlib.error, StopIteration, RuntimeError):
        raise MatlabError("it is damaged, or is not a .mat file of version 5 to 7") from None


def _elements(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from("<II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            if at + 8 + size > len(data):
                raise ValueError
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _numbers(element: tuple[int, memoryview]) -> np.ndarray:
    kind, data = element
    if kind == _UTF8:
        return np.frombuffer(bytes(data).decode("utf-8", "replace").encode("utf-32-le"), "<u4")
    return np.frombuffer(data, "<" + _STORED[kind])


class _Reader:
    def __init__(self) -> None:
        self.room = limits.FILE_BYTES

    def variables(self, data: memoryview) -> dict[str, Value]:
        bare = data[:4] == b"\0\1IM"
        if not bare and data[124:128] != b"\0\1IM":
            raise ValueError
        found = list(self._matrices(data[8 if bare else 128 :]))
        # The properties of objects come last, without a name, as a small file of their own.
        hidden = found.pop()[1] if len(found) > bare and not found[-1][0] else None
        table = None
        if isinstance(hidden, Array):
            inner = memoryview(hidden.data.astype(np.uint8).tobytes())
            systems = getattr(next(self._matrices(inner[8:]))[1], "fields", {})
            table = systems["MCOS"].contents if "MCOS" in systems else None
        objects = Objects(table)
        values = {name: objects.resolved(value) for name, value in found}
        if not bare:
            return values
        entries = (
            [entry.fields for entry in items_of(values[""])] if values[""] is not EMPTY else []
        )
        if all(entry.keys() >= {"Name", "Value"} for entry in entries):
            return {text_of(entry["Name"]): entry["Value"] for entry in entries}
        return entries[0]

    def _matrices(self, data: memoryview) -> Iterator[tuple[str, Value]]:
        for kind, body in _elements(data):
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(body, max(self.room, 0) + 1)
                self._spend(len(inner))
                kind, body = next(_elements(memoryview(inner)))
            if kind == _MATRIX:
                yield self._matrix(body, 0)

    def _spend(self, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise MatlabError(f"it unpacks to over {limits.FILE_BYTES >> 20} MiB")

    def _matrix(self, data: memoryview, depth: int) -> tuple[str, Value]:
        if not data:
            return "", EMPTY
        if depth > limits.MATLAB_DEPTH:
            raise MatlabError(f"its values nest over {limits.MATLAB_DEPTH} deep")
        self._spend(100)
        parts = _elements(data)
        flags = int(_numbers(next(parts))[0])
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else tuple(_numbers(next(parts)).tolist())
        name = bytes(next(parts)[1]).decode("latin-1")
        count = math.prod(allowed(shape)) if kind != _SPARSE else 0
        inner = (self._matrix(body, depth + 1)[1] for _, body in parts)
        if kind == _OPAQUE:
            system, cls = (bytes(next(parts)[1]).decode("latin-1") for _ in range(2))
            if (system, cls) == ("handle", "Simulink.ConfigSet"):
                return name, configuration(next(inner))
            return name, Reference(cls, next(inner) if system == "MCOS" else EMPTY)
        if kind == _CELL:
            return name, cells(inner, shape)
        if kind == _STRUCT:
            length, text = int(_numbers(next(parts))[0]), bytes(next(parts)[1]).decode("latin-1")
            keys = [
                text[at : at + length].partition("\0")[0] for at in range(0, len(text), length or 1)
            ]
            self._spend(100 * count)
            structs = [Struct({key: next(inner) for key in keys}) for _ in range(count)]
            return name, structs[0] if count == 1 else cells(structs, shape, "struct")
        if kind == _SPARSE and not flags & 0xA00 and math.prod(shape) <= limits.ELEMENTS:
            self._spend(8 * math.prod(shape))
            rows, starts, numbers = (_numbers(next(parts)) for _ in range(3))
            dense, used = np.zeros(shape), starts[-1]
            columns = np.searchsorted(starts, np.arange(min(used, len(rows))), "right") - 1
            dense[rows[:used], columns] = numbers[:used]
            return name, Array(dense)
        if kind not in _CLASSES:
            return name, Unknown(MatlabError("a saved value is of a class that is not read"))
        numbers = _numbers(next(parts))
        if flags & 0x800:
            numbers = numbers + 1j * _numbers(next(parts))
        if numbers.size != count and kind == 4:
            return name, Unknown(MatlabError("a saved text cannot be read"))
        cls = "logical" if flags & 0x200 else _CLASSES[kind]
        return name, Array(numbers.reshape(shape, order="F"), cls)
