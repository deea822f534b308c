"""Read a rate table, refusing whatever could be read in two ways."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from inpresto.core.errors import InputError
from inpresto.core.events import Event
from inpresto.core.rates import described
from inpresto.rate_tables import delimited, fields, numbers, units
from inpresto.rate_tables.grid import Cell, Grid, Row, plain
from inpresto.rate_tables.header import Header, closest, header, missing
from inpresto.rate_tables.names import Names
from inpresto.rate_tables.units import Unit

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORDS = re.compile(r"weibull\(.*\)|functionoftime")
#: Among rows in other units, a rate per hour this high is more likely to have lost its unit.
_UNLIKELY = Decimal("0.01")
_TEMPLATE = "`inpresto rates` writes a template."


class _Entry(NamedTuple):
    row: int
    key: str
    number: numbers.Written
    unit: Unit | None


def read(
    path: Path, events: Sequence[Event], current: Mapping[str, object] | None
) -> dict[str, float]:
    table = _Table(*_located(_grids(path, events), path), Names(events), current)
    if events and not table.entries and not table.has_words:
        raise table.grid.error(
            table.header.row, f"There are no rates below this header. Fill some in. {_TEMPLATE}"
        )
    return table.rates()


def _grids(path: Path, events: Sequence[Event]) -> list[Grid]:
    """The content tells the format, since names often do not."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"The rate table {path} cannot be read ({error.strerror or error}). Check its name."
        ) from error
    if not data.strip():
        raise InputError(f"{path} is empty. {_TEMPLATE}")
    if data.startswith(_OLE):
        raise InputError(
            f"{path} is an old .xls workbook, or has a password. Save it as plain xlsx or CSV."
        )
    if not data.startswith(_ZIP):
        names = [name for event in events for name in (event.component, event.transition)]
        return [delimited.grid(data, str(path), names)]
    if b"opendocument" in data[:100]:
        raise InputError(f"{path} is an OpenDocument (.ods) file. Save it as xlsx or CSV.")
    from inpresto.rate_tables import workbook

    return workbook.grids(data, str(path))


def _located(grids: list[Grid], path: Path) -> tuple[Grid, Header]:
    found = sorted(((g, *closest(g)) for g in grids), key=lambda each: len(each[2]))
    if len(tables := [grid.sheet for grid, _, lacking in found if not lacking]) > 1:
        raise InputError(
            f"{path} has rate tables on the sheets {' and '.join(map(repr, tables))}. "
            "Put the rates on one sheet, and hide or delete the others."
        )
    needed = f"Head the columns component, mode and rate. {_TEMPLATE}"
    if not found or len(found[0][2]) > 1:
        raise InputError(f"{path} has no header row. {needed}")
    grid, row, lacking = found[0]
    if lacking:
        raise grid.error(row, f"There is no column {lacking[0]!r}. {needed}")
    return grid, header(grid, row)


class _Table:
    def __init__(
        self, grid: Grid, header: Header, names: Names, current: Mapping[str, object] | None
    ) -> None:
        self.grid, self.header, self._names, self._current = grid, header, names, current
        self.entries: list[_Entry] = []
        self.has_words = False
        self._seen: dict[str, int] = {}
        self._remarks = [grid.sheet]
        for number, row in grid.rows.items():
            with self._at(number):
                if number < header.row:
                    self._remark(row)
                elif row != grid.rows[header.row]:
                    self._read(number, row)

    def rates(self) -> dict[str, float]:
        convention = numbers.Convention((e.number for e in self.entries), self.grid.separator)
        rates = {}
        for entry in self.entries:
            with self._at(entry.row):
                number = convention.value(entry.number, entry.unit is Unit.MTBF)
                if entry.unit is None:
                    self._check_per_hour(entry.row, number)
                rates[entry.key] = units.per_hour(number, entry.unit or Unit.HOUR)
        return rates

    @contextlib.contextmanager
    def _at(self, row: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.grid.error(row, error) from None

    def _remark(self, row: Row) -> None:
        """A title, a heading or a footnote."""
        texts = [cell.text for cell in row.values()]
        if self._names.begin(" ".join(texts)):
            raise InputError(
                "This looks like a rate, but it is not in the columns below the header. Move it "
                "there, with the same separator as the other rows."
            )
        self._remarks += texts

    def _read(self, number: int, row: Row) -> None:
        header = self.header
        places = header.component, header.mode, header.rate, header.unit
        component, mode, rate, unit = (Cell() if p is None else row.get(p, Cell()) for p in places)
        if not mode.text and plain(component.text).rstrip(":") in ("total", "sum"):
            return None
        if flaw := component.flaw or mode.flaw or rate.flaw:
            raise InputError(flaw)
        if not mode.text and not rate.text:
            return self._remark(row)
        fields.check(self.grid, header, number)
        try:
            key = self._names.event(component.text, mode.text).key
        except InputError:
            if missing(row):
                raise
            raise InputError(
                "A second table starts here. Put the rates under one header."
            ) from None
        if self._seen.setdefault(key, number) != number:
            raise InputError(f"{key} is also in row {self._seen[key]}. Keep one.")
        if not rate.text:
            return self._check_no_rate(row, unit.text)
        if _WORDS.fullmatch(plain(rate.text)):
            return self._check_words(key, rate.text)
        if flaw := rate.rate_flaw or unit.flaw:
            raise InputError(flaw)
        if rate.number:
            written = numbers.Written(rate.text, dict.fromkeys(".,", Decimal(rate.text)), [])
        else:
            written = numbers.parse(rate.text)
        agreed = units.agreed(header.rate_unit, written.unit, rate.label, unit.text)
        self.entries.append(_Entry(number, key, written, agreed))

    def _check_no_rate(self, row: Row, unit: str) -> None:
        if unit[:1].isdigit() and not units.named(unit):
            raise InputError(f"The rate is empty, and its unit is {unit!r}. Move the number over.")
        for place in self.header.spares:
            if place in row:
                title = self.grid.rows[self.header.row][place].text
                raise InputError(
                    f"The rate is empty, and the column {title!r} is not read. Put the number in "
                    "the rate column, with its unit."
                )

    def _check_words(self, key: str, words: str) -> None:
        self.has_words = True
        if self._current is None:
            return
        if plain(str(present := described(self._current[key]))) != plain(words):
            raise InputError(
                f"The rate of {key} is {present}, and a table cannot set it to {words}. Change it "
                "in the model; here, give a constant rate or leave the cell empty."
            )

    def _check_per_hour(self, number: int, value: Decimal) -> None:
        """A rate with no unit is per hour, unless something near it hints otherwise."""
        header, remedy = self.header, "Give its unit in a column headed 'unit'."
        row = self.grid.rows[number]
        others = row.keys() - {header.component, header.mode, header.rate}
        beside = [row[place].text for place in sorted(others)]
        hints = [text for text in beside if units.named(text) not in (None, Unit.HOUR)]
        hints += [text for text in (*beside, *self._remarks) if units.suggested(text, value)]
        if hints:
            raise InputError(f"The rate has no unit, yet the table says {hints[0]!r}. {remedy}")
        if value >= _UNLIKELY and any(e.unit not in (None, Unit.HOUR) for e in self.entries):
            raise InputError(f"{value} per hour is unlikely, and other rows have units. {remedy}")
