"""The rows below a header, as one line for each failure mode."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from inpresto.core.errors import InputError
from inpresto.core.events import Event
from inpresto.core.rates import described
from inpresto.rate_tables import fields, numbers, units
from inpresto.rate_tables.grid import Cell, Grid, Row, plain
from inpresto.rate_tables.header import Header, missing
from inpresto.rate_tables.names import Names

_WORDS = re.compile(r"weibull\(.*\)|functionoftime")
_TOTAL = re.compile(
    r"\W*(?:sub-? ?|grand )?(?:totals?|sum)\b.*|.* (?:sub-?)?total\W*", re.IGNORECASE
)


class Line(NamedTuple):
    """`above` holds what the component's earlier rows gave, which a blank cell may stand for.

    `unnamed` is true if the row leaves out the component's name. `cuts` are the columns whose
    number may go on, after a comma, in the next.
    """

    row: int
    event: Event
    cells: Row
    above: Row
    unnamed: bool
    cuts: list[int]


class Body:
    def __init__(
        self, grid: Grid, header: Header, names: Names, current: Mapping[str, object] | None
    ) -> None:
        self.grid, self.header, self.names, self._current = grid, header, names, current
        self.lines: list[Line] = []
        #: The number and cells of each event's row, even if its rate is in words.
        self.rows: dict[str, tuple[int, Row]] = {}
        self.has_words = False
        self.remarks = [grid.sheet, *header.remarks, " ".join(header.remarks)]
        self._fields = fields.Fields(grid, header)
        self._seen: dict[str, int] = {}
        self._above: Row = {}
        heading = [grid.rows[number] for number in range(header.row, header.last + 1)]
        for number, row in grid.rows.items():
            with grid.at(number):
                if number < header.row:
                    self._remark(row)
                elif row not in heading:
                    self._read(number, row)

    def _remark(self, row: Row) -> None:
        """A title, a heading or a footnote."""
        texts = [cell.text for cell in row.values() if not cell.repeat]
        if self.names.begin(" ".join(texts)):
            raise InputError(
                "This looks like a rate, but it is not in the columns below the header. Move it "
                "there, with the same separator as the other rows."
            )
        self.remarks.append(" ".join(texts))
        self.remarks += texts

    def _read(self, number: int, row: Row) -> None:
        header = self.header
        component, mode = (row.get(place, Cell()) for place in (header.component, header.mode))
        if self._is_total(row, component, mode):
            self._above = {}
            return None
        rates = [row.get(place, Cell()) for place in header.rates]
        for cell in component, mode, *rates:
            if cell.flaw:
                raise InputError(cell.flaw)
        before = self._above.get(header.component, Cell()).text
        if component.text and component.text != before:
            self._above = {}
        given = [p for p in (*header.rates, *header.multipliers) if p in row and not row[p].repeat]
        if not mode.text or (mode.repeat and not given):
            return self._read_without_mode(number, row, given)
        cuts = self._fields.check(number)
        try:
            event = self.names.event(component.text or before, mode.text)
        except InputError:
            if missing(row):
                raise
            raise InputError(
                "A second table starts here. Put the rates under one header."
            ) from None
        if self._seen.setdefault(event.key, number) != number:
            raise InputError(f"{event.key} is also in row {self._seen[event.key]}. Keep one.")
        self.rows[event.key] = number, row
        if words := [cell.text for cell in rates if _WORDS.fullmatch(plain(cell.text))]:
            self._check_words(event.key, words[0])
            self._above = {header.component: component if component.text else Cell(before)}
            return None
        unit = "" if header.unit is None else row.get(header.unit, Cell()).text
        if not given and unit[:1].isdigit() and not units.named(unit):
            raise InputError(f"The rate is empty, and its unit is {unit!r}. Move the number over.")
        self.lines.append(Line(number, event, row, self._above, not component.text, cuts))
        self._above = self._above | row

    def _read_without_mode(self, number: int, row: Row, given: list[int]) -> None:
        """A remark, more of a mode's effects, or a component's own row above those of its modes."""
        header = self.header
        name = row.get(header.component, Cell())
        if not given:
            self._remark(row)
            if self.names.knows(name.text):
                self._above = self._above | row
            return
        for cut in self._fields.check(number):
            raise fields.cut_in_two(row, cut)
        following = next((r for n, r in self.grid.rows.items() if n > number), {})
        opens = header.mode in following and following.get(header.component, name).text == name.text
        apart = header.share is not None or len(header.rates) > 1
        if not (opens and apart and self.names.knows(name.text)):
            self.names.event(name.text or self._above.get(header.component, name).text, "")
        self._above = dict(row)

    def _is_total(self, row: Row, component: Cell, mode: Cell) -> bool:
        if mode.text:
            word = plain(mode.text).rstrip(":")
            return word in ("total", "subtotal", "sum") and word not in self.names.modes
        if self.names.knows(component.text) and not component.repeat:
            return False
        labels = [cell.text for cell in row.values() if _TOTAL.fullmatch(cell.text)]
        return bool(labels) and any(numbers.maybe(cell.text) or cell.flaw for cell in row.values())

    def _check_words(self, key: str, words: str) -> None:
        self.has_words = True
        if self._current is None:
            return
        if plain(str(present := described(self._current[key]))) != plain(words):
            raise InputError(
                f"The rate of {key} is {present}, and a table cannot set it to {words}. Change it "
                "in the model; here, give a constant rate or leave the cell empty."
            )
