"""Find a table's header, and the columns that it names."""

import re
from typing import NamedTuple

from inpresto.rate_tables.grid import Grid, Row
from inpresto.rate_tables.units import CHOICES, bare, named

_TITLES = {
    "component": re.compile(r"components?(?:name)?"),
    "mode": re.compile(r"(?:failure)?modes?(?:name)?"),
    "unit": re.compile(r"(?:rate)?units?"),
}
_RATE = re.compile(r"(?:(?:failure)?rates?λ?|lambda|λ)(.*)")


class Header(NamedTuple):
    """The header's row and its columns.

    `rate_unit` is what the rate's title says of its unit. `spares` are other columns that could
    be rates, such as an MTBF beside the rate.
    """

    row: int
    component: int
    mode: int
    rate: int
    unit: int | None
    rate_unit: str
    spares: list[int]


def _places(row: Row) -> dict[str, list[int]]:
    titles = {place: bare(cell.text) for place, cell in row.items()}
    places = {
        name: [place for place, title in titles.items() if form.fullmatch(title)]
        for name, form in _TITLES.items()
    }
    tails = {place: m[1] for place, title in titles.items() if (m := _RATE.fullmatch(title))}
    clear = [place for place, tail in tails.items() if not tail or named(tail)]
    units = [place for place, title in titles.items() if named(title)]
    unclear = [place for place in tails if place not in places["unit"]]
    places["rate"] = clear or units or unclear
    places["spares"] = [place for place in units if place not in places["rate"]]
    return places


def missing(row: Row) -> list[str]:
    """The columns that `row` would need to be the header."""
    places = _places(row)
    return [name for name in ("component", "mode", "rate") if not places[name]]


def closest(grid: Grid) -> tuple[int, list[str]]:
    """The first row that is most like a header, and what it lacks."""
    best = 0, missing({})
    for number, row in grid.rows.items():
        if len(lacking := missing(row)) < len(best[1]):
            best = number, lacking
        if not lacking:
            break
    return best


def header(grid: Grid, number: int) -> Header:
    row = grid.rows[number]
    places = _places(row)
    for name in ("component", "mode", "rate", "unit"):
        if len(places[name]) > 1:
            titles = " and ".join(repr(row[place].text) for place in places[name])
            raise grid.error(
                number, f"The columns {titles} could each be the {name}. Rename all but one."
            )
    (component,), (mode,), (rate,) = places["component"], places["mode"], places["rate"]
    title = row[rate].text
    match = _RATE.fullmatch(bare(title))
    tail = match[1] if match else title
    if tail and not named(tail):
        raise grid.error(number, f"The column {title!r} has no known unit. {CHOICES}")
    unit = next(iter(places["unit"]), None)
    return Header(number, component, mode, rate, unit, tail, places["spares"])
