"""Signals that Simulink logged, from a CSV or .mat file."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from inpresto.core.errors import InputError, fold
from inpresto.simulink.matlab import matfile
from inpresto.simulink.matlab.errors import MISUSE, MatlabError
from inpresto.simulink.matlab.files import SearchPath
from inpresto.simulink.matlab.values import Array, Cell, Struct, Value, is_text, items_of, text_of
from inpresto.simulink.structure.node import plain

_TIME = re.compile(r"(tout|time|t)(\(\w+\)|\[\w+\]|_s)?")


class Logged(NamedTuple):
    """`values` has a row for each of `times`, and a column for each element."""

    name: str
    times: np.ndarray
    values: np.ndarray


def read(path: Path) -> list[Logged]:
    try:
        data = SearchPath([]).read(path)
        found = list(_of_variables(matfile.read(data)) if _is_mat(path) else _of_table(data))
        if not found:
            raise MatlabError("it holds no signal with its times")
        for name, times, _ in found:
            if not np.isfinite(times).all() or (np.diff(times) < 0).any():
                raise MatlabError(f"the times of {name!r} do not increase")
    except (MatlabError, csv.Error, *MISUSE) as error:
        raise InputError(
            f"{path} cannot be read as a log: {error}. Give a CSV file with a row of names and "
            "the time first, or a .mat file of timeseries, structures with time, or tout and yout."
        ) from None
    return found


def _is_mat(path: Path) -> bool:
    return path.suffix.lower() == ".mat"


def _decoded(data: bytes) -> str:
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _of_table(data: bytes) -> Iterator[Logged]:
    lines = [
        line for line in io.StringIO(_decoded(data), newline=None) if line.strip(" \t\n,;\x1a")
    ]
    lines = lines[1:] if lines and lines[0].lower().startswith("sep=") else lines
    if len(lines) < 2:
        return
    # With decimal commas the separator is another, so the comma comes last.
    separator = next((mark for mark in "\t;" if mark in lines[1]), ",")
    header, *rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    names = [plain(name) for name in header]
    if not names[0] or re.fullmatch(r"[-+\d.,eE]+", names[0]):
        raise MatlabError("its first row does not name its columns")
    table = np.full((len(rows), len(names)), np.nan)
    given = np.zeros(table.shape, bool)
    for number, row in enumerate(rows):
        if any(cell.strip() for cell in row[len(names) :]):
            raise MatlabError(f"its row {number + 2} is longer than its row of names")
        for column, cell in enumerate(row):
            if cell := cell.strip().lower():
                table[number, column], given[number, column] = _number(cell, number + 2), True
    # The Simulation Data Inspector gives each group of signals a column of times.
    clocks = [k for k, name in enumerate(names) if k == 0 or fold(name) == fold(names[0])]
    if not _TIME.fullmatch(fold(names[0])):
        clocks = [k for k, name in enumerate(names) if _TIME.fullmatch(fold(name))][:1] or clocks
    for column, name in enumerate(names):
        if column not in clocks and (kept := given[:, column]).any():
            clock = max((k for k in clocks if k < column), default=clocks[0])
            yield Logged(name, table[kept, clock], table[kept, column, None])


def _number(cell: str, row: int) -> float:
    try:
        return float({"true": "1", "false": "0"}.get(cell, cell).replace(",", "."))
    except ValueError:
        raise MatlabError(f"its row {row} has {cell[:30]!r}, which is not a number") from None


def _numbers(value: Value) -> np.ndarray | None:
    real = isinstance(value, Array) and not is_text(value) and not np.iscomplexobj(value.data)
    return value.data if real and value.data.size else None


def _series(name: str, clock: Value, value: Value) -> Iterator[Logged]:
    times, data = _numbers(clock), _numbers(value)
    if times is None or data is None:
        return
    # A signal of matrices has its samples along the last dimension.
    if data.ndim > 2 or len(data) != times.size:
        data = np.moveaxis(data, -1, 0)
    if len(data) == times.size:
        yield Logged(name, times.ravel(), data.reshape(len(data), -1))


def _label(value: Value) -> str:
    return plain(text_of(value)) if is_text(value) else ""


def _of_variables(variables: dict[str, Value]) -> Iterator[Logged]:
    clock = next((name for name in ("tout", "time", "t") if name in variables), None)
    for name, value in variables.items():
        if (data := _numbers(value)) is None:
            yield from _of_value(name, value)
        elif clock and name != clock:
            yield from _series(name, variables[clock], value)
        elif not clock and 1 < len(data) < data.shape[1] and (np.diff(data[0]) > 0).all():
            # To File writes the time as the first row.
            yield Logged(name, data[0], data[1:].T)


def _of_value(name: str, value: Value) -> Iterator[Logged]:
    if isinstance(value, Cell):
        for item in items_of(value):
            yield from _of_value(name, item)
    if not isinstance(value, Struct):
        return
    fields = value.fields
    if value.cls == "timeseries":
        own = _label(fields.get("Name"))
        yield from _series(
            own if own not in ("", "unnamed") else name, fields["Time"], fields["Data"]
        )
    elif {"time", "signals"} <= fields.keys():
        for signal in items_of(fields["signals"]):
            parts = signal.fields
            block = _label(parts.get("blockName")).partition("/")[2].replace("//", "/")
            own = block or _label(parts.get("label")) or name
            yield from _series(own, fields["time"], parts.get("values"))
    elif "Values" in fields:
        yield from _of_value(_label(fields.get("Name")) or name, fields["Values"])
    else:
        yield from _of_variables(fields)
