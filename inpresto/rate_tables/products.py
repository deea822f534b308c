"""A mode's rate: a rate, times its share and quantity, held against the sheet's other columns."""

import math
from collections import defaultdict
from decimal import Decimal
from itertools import combinations

from inpresto.core.errors import InputError
from inpresto.rate_tables import fields, hints, numbers, shares, units
from inpresto.rate_tables.grid import Cell
from inpresto.rate_tables.lines import Body, Line
from inpresto.rate_tables.shares import Amount
from inpresto.rate_tables.titles import Whose

#: Among rows in other units, a rate per hour this high is more likely to have lost its unit.
_UNLIKELY = Decimal("0.01")
_SLACK = Decimal("0.005")
_MOST_FACTORS = 12
#: Columns that may hold a single mode's rate.
_OWN = (Whose.UNSAID, Whose.MODE)


def rates(body: Body) -> dict[str, float]:
    """Start from the first column of rates that the others bear out."""
    sheet, errors = _Sheet(body), []
    for base in _bases(body):
        try:
            return sheet.rates(base)
        except _Disagreement as error:
            errors.append(error.args[0])
    raise errors[0]


def _bases(body: Body) -> list[int]:
    header = body.header
    whose = {place: header.titles[place].whose for place in header.rates}
    if not header.multipliers:
        # With nothing to multiply by, it is the rate that is most nearly a mode's own.
        order = [Whose.MODE, Whose.UNSAID, Whose.PART, Whose.TOTAL]
        return [min(whose, key=lambda place: order.index(whose[place]))]
    filled = [p for p in whose if any(p in line.cells or p in line.above for line in body.lines)]
    # A product that its own factors contradict is no place to start.
    wholes = [place for place in filled if whose[place] is not Whose.MODE]
    if header.share is None and len(wholes) < len(filled):
        return wholes + [place for place in filled if whose[place] is Whose.MODE]
    return wholes or filled or header.rates


class _Disagreement(Exception):
    """Holds the error to give if no other column of rates serves better."""


class _Sheet:
    def __init__(self, body: Body) -> None:
        self.body, self.header, self.titles = body, body.header, body.header.titles
        self.groups: dict[tuple[str, object], list[Line]] = defaultdict(list)
        written = []
        for line in body.lines:
            self.groups[line.event.component, line.event.circumstances].append(line)
            cells = line.above | line.cells
            written += [
                numbers.maybe(cells[p].text)
                for p in self.header.rates
                if p in cells and not cells[p].number
            ]
        self.convention = numbers.Convention(filter(None, written), body.grid.separator)
        self.shares = shares.shares(body, list(self.groups.values()), self.convention)
        if len(self.header.factors) > _MOST_FACTORS:
            raise body.grid.error(
                self.header.row, f"There are over {_MOST_FACTORS} columns of factors. Merge some."
            )

    def rates(self, base: int) -> dict[str, float]:
        self._unitless: list[tuple[int, Decimal]] = []
        self._scaled = False
        self._seen: set[object] = set()
        found = {}
        for group in self.groups.values():
            unchecked: dict[int, Decimal] = {}
            for line in group:
                with self.body.grid.at(line.row):
                    if (rate := self._rate(line, group, base, unchecked)) is not None:
                        found[line.event.key] = float(rate)
        for row, value in self._unitless:
            if value >= _UNLIKELY and self._scaled:
                raise self.body.grid.error(
                    row,
                    f"{value} per hour is unlikely, and other rows have units. Give its unit in "
                    "a column headed 'unit'.",
                )
        return found

    def _rate(
        self, line: Line, group: list[Line], base: int, unchecked: dict[int, Decimal]
    ) -> Decimal | None:
        """One mode's rate. `unchecked` collects the rates that shares divide with no product."""
        divided = self.header.share is not None and self.titles[base].whose is not Whose.MODE
        if not self._has_rate(line, group, base, divided):
            return None
        start = self._read(line, base, base)
        factors = self._factors(line, group, base, divided)
        # Any other rate in the row must be this one times some of the factors.
        rate, shown, borne_out = start.value * _product(factors), set[int](), False
        for place in self.header.rates:
            if place != base and place in line.cells:
                other = self._read(line, place, base)
                used = self._explained(line, start, factors, other, place, base)
                if used is not None:
                    shown, borne_out = shown | used, True
                    if used == factors.keys() and abs(other.value - rate) > other.rounding:
                        rate = other.value
        for place in factors.keys() - shown:
            if place in self.header.factors or self.titles[base].whose is Whose.MODE:
                raise self._disagreement(
                    line,
                    f"The column {self.titles[place].text!r} may or may not be in the rate "
                    "already. Add a column 'mode failure rate' with the product, or head it "
                    "'note'.",
                )
        if divided and line.row in self.shares and self.header.share not in shown:
            unchecked[line.row] = start.value
            if len({float(value) for value in unchecked.values()}) > 1:
                raise InputError(
                    f"The modes of {line.event.component} have shares of different rates. Give "
                    "each the component's rate, or head the column 'mode failure rate'."
                )
        for cut in line.cuts:
            if not (borne_out or self._adds_up(line, group, cut, base)):
                raise fields.cut_in_two(line.cells, cut)
        return rate

    def _adds_up(self, line: Line, group: list[Line], cut: int, base: int) -> bool:
        """Whether a sum over the modes shows that the numbers at `cut` and after it are two."""
        if self.header.share in (cut, cut + 1):
            return shares.whole([self.shares[x.row] for x in group if x.row in self.shares])
        if cut not in self.header.rates or cut + 1 != base:
            return False
        total = sum(self._read(x, base, base).value for x in group if base in x.cells)
        return total == self._read(line, cut, base).value

    def _has_rate(self, line: Line, group: list[Line], base: int, divided: bool) -> bool:
        """Whether the line has a rate, in its own cell or above, and it is clear whose that is."""
        header, title = self.header, self.titles[base]
        several = len(group) > 1 or self.body.names.count(line.event) > 1
        if base not in line.cells and not (
            divided and line.row in self.shares and base in line.above
        ):
            for place in header.rates:
                if place in line.cells and (divided or self.titles[place].whose in _OWN):
                    raise self._disagreement(
                        line,
                        f"The rate is empty, and the column {self.titles[place].text!r} is not "
                        f"read by itself. Fill in {title.text!r}, with its unit.",
                    )
            if divided and line.row in self.shares:
                raise InputError("There is a share, but no rate to take it of. Give the rate.")
            lone = sum(base in other.cells for other in group) <= 1 and not divided
            if line.unnamed and base in line.above and lone:
                raise InputError(
                    "The rate is empty, so the one above could be each mode's or their sum. Give "
                    "each mode its own rate, or add a column 'share'."
                )
            return False
        if divided and line.row not in self.shares and several and not line.event.circumstances:
            raise self._disagreement(line, "The share is empty. Give each mode its share.")
        if not divided and line.cells[base].merged:
            raise InputError(
                "The rate is merged across rows, so it could be each mode's or their sum. Give "
                "each row its own, or add a column 'share'."
            )
        own = any(
            self.titles[place].whose is Whose.MODE for place in line.cells.keys() & header.rates
        )
        if not divided and several and title.whose is Whose.PART and not own:
            raise self._disagreement(
                line,
                f"The column {title.text!r} holds a whole component's rate. Add a column 'share', "
                "or head it 'mode failure rate'.",
            )
        return True

    def _read(self, line: Line, place: int, base: int) -> Amount:
        """A rate per hour. A column with no unit of its own is in that of `base`."""
        source = line.cells if place in line.cells else line.above
        cell, column = source[place], self.header.unit
        beside = Cell() if column is None else line.cells.get(column, Cell())
        if column is not None and not beside.text and (line.unnamed or source is line.above):
            beside = line.above.get(column, beside)
        if cell.percent:
            raise InputError(
                "The rate is shown as a percentage. Give a plain number, and its unit."
            )
        if flaw := (cell.rate_flaw if place == base else "") or beside.flaw:
            raise InputError(flaw)
        written = numbers.of(cell)
        own = self.titles[place].unit, written.unit, cell.label
        if place == base:
            unit = self._unit = units.agreed(*own, beside.text)
        else:
            unit = units.agreed(*own) or self._unit
        number = self.convention.value(written, bool(unit and unit.mtbf))
        rate = units.per_hour(number, unit or units.HOUR)
        if place == base:
            hints.check_unit(self.body, line, number, unit, self._seen)
            self._scaled |= unit not in (None, units.HOUR)
            self._unitless += [(line.row, number)] * (unit is None)
        rounding = numbers.rounding(number)
        if not number:
            return Amount(rate, units.per_hour(rounding, unit or units.HOUR))
        # 1e-6 and 1000 are more likely to be exact than to stand for anything within half of them.
        exact = (
            place == base
            or cell.number
            or "e" in cell.text.casefold().removesuffix(written.unit.casefold())
        )
        share = (
            min(rounding / number, _SLACK if place == base else 10 * _SLACK)
            if exact
            else rounding / number
        )
        return Amount(rate, rate * share)

    def _factors(
        self, line: Line, group: list[Line], base: int, divided: bool
    ) -> dict[int, Amount]:
        """What multiplies the rate, by column, leaving out each that is 1."""
        header, found = self.header, {}
        if divided and header.share is not None and line.row in self.shares:
            found[header.share] = self.shares[line.row]
        for place in header.multipliers:
            counted = place == header.quantity
            if place == header.share or (counted and self.titles[base].whose is Whose.TOTAL):
                continue
            if cell := line.cells.get(place) or line.above.get(place):
                what = "quantity" if counted else "factor"
                value, _ = shares.amount(cell, what, self.convention)
                if value < 0 or (counted and value % 1):
                    raise InputError(f"The {what} is {value}. Give a whole number, zero or more.")
                found[place] = Amount(value)
            elif any(place in other.cells for other in group):
                raise InputError(
                    f"{self.titles[place].text!r} is empty here, but not for a later mode of "
                    f"{line.event.component}. Fill it in."
                )
        return {place: factor for place, factor in found.items() if factor.value != 1}

    def _explained(
        self,
        line: Line,
        start: Amount,
        factors: dict[int, Amount],
        other: Amount,
        place: int,
        base: int,
    ) -> set[int] | None:
        """The factors that lead from `start` to `other`, or None if that is a whole's rate."""
        whose = self.titles[place].whose
        least = len(factors) if whose is Whose.MODE else 0
        for count in range(len(factors), least - 1, -1):
            for chosen in combinations(factors, count):
                low = high = Decimal(1)
                for part in start, *map(factors.__getitem__, chosen):
                    low, high = (
                        low * (part.value - part.rounding),
                        high * (part.value + part.rounding),
                    )
                if low - other.rounding <= other.value <= high + other.rounding:
                    return set(chosen)
        larger = other.value + other.rounding >= start.value * _product(factors)
        if whose not in _OWN and larger and self.header.share is None:
            return None
        expected = float(start.value * _product(factors))
        raise self._disagreement(
            line,
            f"The column {self.titles[base].text!r} gives this mode {expected:.4g} an hour, but "
            f"{self.titles[place].text!r} holds {float(other.value):.4g}. Make them agree, or "
            "head one of them 'note'.",
        )

    def _disagreement(self, line: Line, message: str) -> _Disagreement:
        return _Disagreement(self.body.grid.error(line.row, message))


def _product(factors: dict[int, Amount]) -> Decimal:
    return math.prod((factor.value for factor in factors.values()), start=Decimal(1))
