"""An unquoted separator moves every later field of its row, and may cut the rate itself in two."""

import re

from inpresto.core.errors import InputError
from inpresto.rate_tables import units
from inpresto.rate_tables.grid import Cell, Grid, Row
from inpresto.rate_tables.header import Header

_BEFORE_COMMA = re.compile(r"\+?(?:\d+|[1-9]\d{0,2}(?:[. ]\d{3})+)")
_AFTER_COMMA = re.compile(r"\d[\d.]*(?: ?(?:e|[x*\u00d7] ?10 ?\^) ?[-+]?\d+)?(.*)", re.IGNORECASE)
#: Titles of columns in which a whole number is no surprise.
_COUNTS = re.compile(r"\b(?:qty|quantity|count|number|year|id|page|rev|revision)\b", re.IGNORECASE)


def check(grid: Grid, header: Header, number: int) -> None:
    if not grid.separator:
        return
    row, length = grid.rows[number], grid.lengths[header.row]
    first, second = _pair(row, header)
    cut = grid.separator == "," and _BEFORE_COMMA.fullmatch(first) and _is_tail(second)
    if cut and (grid.lengths[number] > length or not _belongs(second, grid, header)):
        raise InputError(
            f"The rate could be {first}, or {first},{second} cut in two at its comma. Write it "
            "with a decimal point and no comma, as in 3.5 or 3500.0, or save the file as xlsx."
        )
    if max(row) >= length:
        raise InputError(
            f"The row has {max(row) + 1} fields and the header has {length}. Head every column, "
            f"and put quotation marks around any field that holds {grid.separator!r}."
        )


def _pair(row: Row, header: Header) -> tuple[str, str]:
    return row.get(header.rate, Cell()).text, row.get(header.rate + 1, Cell()).text


def _is_tail(text: str) -> bool:
    match = _AFTER_COMMA.fullmatch(units.carets(text))
    if match is None or units.named(text):
        return False
    return not match[1] or units.hours(match[1]) or units.named(match[1]) is not None


def _belongs(text: str, grid: Grid, header: Header) -> bool:
    """Whether the column after the rate is known to hold numbers such as `text`."""
    if header.rate + 1 in (header.component, header.mode, *header.spares):
        return True
    if not re.fullmatch(r"0|[1-9]\d*|\d\d?\.\d+", text):
        return False
    if _COUNTS.search(_pair(grid.rows[header.row], header)[1]):
        return True
    pairs = (_pair(row, header) for row in grid.rows.values())
    return any(not _BEFORE_COMMA.fullmatch(first) and _is_tail(second) for first, second in pairs)
