"""Find a table's header, which may take up to three rows, and the columns that it names."""

from collections.abc import Callable
from typing import NamedTuple

from inpresto.rate_tables import numbers
from inpresto.rate_tables.grid import Grid, Row
from inpresto.rate_tables.titles import Role, Title, Whose, harmless, title
from inpresto.rate_tables.units import CHOICES, bare, named

Titles = dict[int, Title]

_MOST_ROWS = 3


class Header(NamedTuple):
    """The header's first and last rows, and its columns.

    `rates` lists every column of rates, with those that others are worked out from first.
    `remarks` is the text in the header's rows that is no part of a column's title.
    """

    row: int
    last: int
    titles: Titles
    remarks: list[str]
    component: int
    mode: int
    rates: list[int]
    unit: int | None
    share: int | None
    quantity: int | None
    factors: list[int]

    @property
    def multipliers(self) -> list[int]:
        return [place for place in (self.share, self.quantity) if place is not None] + self.factors


def _having(titles: Titles, *roles: Role) -> list[int]:
    return [place for place, each in sorted(titles.items()) if each.role in roles]


def _lacking(titles: Titles) -> list[str]:
    needed = {
        "component": (Role.COMPONENT, Role.ITEM),
        "mode": (Role.MODE,),
        "rate": (Role.RATE, Role.UNCLEAR),
    }
    return [name for name, roles in needed.items() if not _having(titles, *roles)]


def missing(row: Row) -> list[str]:
    """The columns that `row` would need to be the header."""
    return _lacking({place: title(cell.text) for place, cell in row.items()})


def _has_number(row: Row) -> bool:
    return any(numbers.maybe(cell.text) and not named(cell.text) for cell in row.values())


def _stacked(grid: Grid, first: int) -> tuple[int, Titles, list[str]]:
    """A header that starts in row `first`: its last row, its titles, and the text left over."""
    titles = {place: title(cell.text) for place, cell in grid.rows[first].items()}
    last, remarks = first, list[str]()
    while last - first + 1 < _MOST_ROWS and (below := grid.rows.get(last + 1)):
        below = {place: cell for place, cell in below.items() if not cell.repeat}
        if _has_number(below) or (_lacking(titles) and _has_number(grid.rows[last])):
            break
        above = dict(titles)
        for place, cell in grid.rows[last].items():
            covered = below.keys() & range(place, place + cell.span)
            above |= dict.fromkeys(covered, titles[place])
        joined, left = dict(titles), []
        for place, cell in below.items():
            if bare(cell.text) in ("", "-", "--", "\u2014"):
                continue  # A dash says that there is no unit.
            upper = above.get(place, title(""))
            joined[place] = title(f"{upper.text} {cell.text}".strip())
            vague = joined[place].role in (Role.OTHER, Role.UNCLEAR, Role.FACTOR)
            apart = upper.role is Role.OTHER or _lacking(titles)
            own = title(cell.text)
            if vague and apart and upper.role is not Role.RATE and own.role is not Role.OTHER:
                joined[place] = own
            if vague:
                left += [upper.text, cell.text] if joined[place] != own else [upper.text]
        left += [titles[p].text for p in titles.keys() - below if titles[p].role is Role.OTHER]
        names = _having(titles, Role.COMPONENT, Role.ITEM, Role.MODE)
        lost = any(joined[place].role in (Role.OTHER, Role.FACTOR) for place in names)
        if not _lacking(titles) and (lost or len(_lacking(joined)) > 0):
            break
        titles, last, remarks = joined, last + 1, remarks + [t for t in left if not harmless(t)]
    return last, titles, remarks


def closest(grid: Grid) -> tuple[int, list[str]]:
    """The first row of what is most like a header, and what that lacks."""
    best = 0, missing({})
    for number, row in grid.rows.items():
        lacking = missing(row)
        # A line of text across the page is a title, and no part of the header.
        if lacking and (len(row) > 1 or min(row) > 1):
            lacking = min(lacking, _lacking(_stacked(grid, number)[1]), key=len)
        if len(lacking) < len(best[1]):
            best = number, lacking
        if not lacking:
            break
    return best


def header(grid: Grid, number: int, known: Callable[[str], bool]) -> Header:
    """`known` says whether a name is a component's, which tells them from serial numbers."""
    last, titles, remarks = _stacked(grid, number)
    body = [row for place, row in grid.rows.items() if place > last]

    def filled(place: int) -> list[str]:
        return [row[place].text for row in body if place in row]

    def only(name: str, places: list[int]) -> int | None:
        if len(places) > 1:
            both = " and ".join(repr(titles[place].text) for place in places)
            raise grid.error(
                number, f"The columns {both} could each be the {name}. Rename all but one."
            )
        return next(iter(places), None)

    items = _having(titles, Role.COMPONENT, Role.ITEM)
    only("component", _having(titles, Role.COMPONENT))
    component = max(
        items,
        key=lambda place: (
            titles[place].role is Role.COMPONENT and any(map(known, filled(place))),
            sum(map(known, filled(place))),
            titles[place].role is Role.COMPONENT,
        ),
    )
    modes = _having(titles, Role.MODE)
    only("mode", modes)
    # Under "Distribution" there may be the name of a law of failure instead of a share.
    shares = [
        place
        for place in _having(titles, Role.SHARE)
        if not {text.casefold() for text in filled(place)} <= {"exponential", "constant"}
    ]
    rates = sorted(
        _having(titles, Role.RATE),
        key=lambda place: (titles[place].whose.value, bool(named(titles[place].text))),
    )
    if not rates:
        text = titles[_having(titles, Role.UNCLEAR)[0]].text
        raise grid.error(number, f"The column {text!r} has no known unit. {CHOICES}")
    found = Header(
        number,
        last,
        titles,
        remarks,
        component,
        modes[0],
        rates,
        only("unit", _having(titles, Role.UNIT)),
        only("share", shares),
        only("quantity", _having(titles, Role.QUANTITY)),
        _having(titles, Role.FACTOR),
    )
    if not found.multipliers:
        # A column headed by a unit alone, such as an MTBF, only restates the rate.
        unsaid = [place for place in rates if titles[place].whose is Whose.UNSAID]
        only("rate", [place for place in unsaid if not named(titles[place].text)] or unsaid)
    return found
