"""An unquoted separator moves every later field of its row, and may cut a number in two."""

import re
from functools import cache, cached_property

from inpresto.core.errors import InputError
from inpresto.rate_tables import numbers, units
from inpresto.rate_tables.grid import Cell, Grid, Row
from inpresto.rate_tables.header import Header
from inpresto.rate_tables.titles import Role, words

_BEFORE_COMMA = re.compile(r"\+?(?:\d+|[1-9]\d{0,2}(?:[. ]\d{3})+)")
#: Titles of columns in which a whole number is no surprise.
_COUNTS = re.compile(r"\b(?:number|year|id|page|rev|revision|severity|occurrence|detection|rpn)\b")


class Fields:
    """Checks a table's rows. What the table as a whole shows is worked out once."""

    def __init__(self, grid: Grid, header: Header) -> None:
        self._grid, self._header = grid, header
        self._holds_numbers = cache(lambda place: _holds_numbers(grid, header, place))

    def check(self, number: int) -> list[int]:
        """Refuse a row that was cut. Returns the columns at which only arithmetic can tell."""
        grid, header = self._grid, self._header
        if not grid.separator:
            return []
        row = grid.rows[number]
        length = max(grid.lengths[line] for line in range(header.row, header.last + 1))
        doubtful = []
        for place in (*header.rates, header.share, *header.factors):
            if grid.separator != "," or place is None or not _could_be_cut(row, place, header):
                continue
            if _among_numbers(header, row, place) and self._even_length == length:
                continue
            if grid.lengths[number] > length or not self._holds_numbers(place):
                raise cut_in_two(row, place)
            if not _in_place(grid, header, number, place, length):
                doubtful.append(place)
        if max(row) >= length:
            raise InputError(
                f"The row has {max(row) + 1} fields and the header has {length}. Head every "
                f"column, and put quotation marks around any field that holds {grid.separator!r}."
            )
        return doubtful

    @cached_property
    def _even_length(self) -> int | None:
        """The number of fields in a mode's row, if there are several such rows and all agree."""
        lengths = [
            self._grid.lengths[number]
            for number, row in self._grid.rows.items()
            if number > self._header.last and self._header.mode in row
        ]
        return lengths[0] if len(lengths) > 1 and len(set(lengths)) == 1 else None


def cut_in_two(row: Row, place: int) -> InputError:
    first, second = _pair(row, place)
    return InputError(
        f"A number could be {first}, or {first},{second} cut in two at its comma. Write it "
        "with a decimal point and no comma, as in 3.5 or 3500.0, or save the file as xlsx."
    )


def _pair(row: Row, place: int) -> tuple[str, str]:
    return row.get(place, Cell()).text, row.get(place + 1, Cell()).text


def _could_be_cut(row: Row, place: int, header: Header) -> bool:
    first, second = _pair(row, place)
    if not _BEFORE_COMMA.fullmatch(first) or not second[:1].isdigit() or units.named(second):
        return False
    if second.endswith("%") and place in header.rates:
        return False
    # "1,000,000" is cut twice.
    return bool(numbers.maybe(f"{first},{second}"))


def _among_numbers(header: Header, row: Row, place: int) -> bool:
    """Whether three more columns of numbers follow, as ratings do."""
    for later in range(place + 1, place + 4):
        title = header.titles.get(later)
        if not title or title.role is Role.UNIT or not numbers.maybe(row.get(later, Cell()).text):
            return False
    return True


def _holds_numbers(grid: Grid, header: Header, place: int) -> bool:
    """Whether the column after `place` is known to hold numbers."""
    if place + 1 in (header.component, header.mode, *header.rates, *header.multipliers):
        return True
    if not (title := header.titles.get(place + 1)) or title.role is Role.UNIT:
        return False
    if _COUNTS.search(words(title.text)) or place == header.share or len(header.rates) > 1:
        return True
    rows = (row for number, row in grid.rows.items() if number > header.last)
    return any(
        numbers.maybe(_pair(row, place)[1]) and not _could_be_cut(row, place, header)
        for row in rows
    )


def _in_place(grid: Grid, header: Header, number: int, place: int, length: int) -> bool:
    """Whether the row cannot be one that was cut at `place` and leaves out its last field."""
    row = grid.rows[number]
    if max(header.component, header.mode) > place or (
        place not in header.rates and header.rates == [place + 1]
    ):
        return True
    after = row.get(place + 2, Cell()).text
    if after and not numbers.maybe(after):
        return True
    # Whoever writes the separator before an empty last field leaves none out.
    if grid.lengths[number] == length > max(row) + 1 and place + 2 < length:
        return True
    dated = re.search(r"\b(?:year|date)\b", words(header.titles[place + 1].text))
    return bool(dated and re.fullmatch(r"(?:19|20)\d\d", row[place + 1].text))
