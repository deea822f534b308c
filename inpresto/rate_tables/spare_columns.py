"""Columns that are not used, and yet could hold shares, factors or a law of failure."""

import re
from collections import defaultdict
from decimal import Decimal

from inpresto.rate_tables import numbers
from inpresto.rate_tables.grid import Cell
from inpresto.rate_tables.lines import Body, Line
from inpresto.rate_tables.titles import Role, harmless, is_outcome, words

#: Words in a title under which any number could be a part of the rate.
_TELLING = re.compile(
    r"rate|λ|lambda|\b(?:fits?|mt[bt]f|q(?:ty|uantit\w+)|count|amount|n|number of|no\.? of|shares?"
    r"|ratio|fraction|percent\w*|distribution|weight|prob\w*|shape|weibull|beta|alpha|cycles"
    r"|demands|hours|time|t|instances|anzahl|menge|stück\w*|anteil|faktor|cantidad|q\W?t[yé]|population|fitted"
    r"|installed|exp|power of (?:ten|10))\b|[%β\u03b1]|^(?:per|num|number|#)\W*$"
)
_BETA = re.compile(r"(?:β|beta)\W*")
_DURATION = re.compile(r"(?:(?:operating|mission|exposure) (?:time|hours)|time|t)\b")
_NOTE = re.compile(r"\b(?:notes?|comments?|remarks?)\b")
_LAW = re.compile(r"(?:weibull|log-?normal)(?:\W+(?:\d|shape|beta|β).*)?")
_PART_OF_THE_RATE = re.compile(r"\d ?% of (?:the |its )?(?:\w+ ){0,2}rate")


def _unused(body: Body) -> list[int]:
    header = body.header
    used = {header.component, header.mode, header.unit, *header.rates, *header.multipliers}
    return sorted({place for line in body.lines for place in line.cells} - used)


def check(body: Body) -> None:
    """Refuse the first such column."""
    header = body.header
    for place in _unused(body):
        title = header.titles[place].text if place in header.titles else ""
        lines = [line for line in body.lines if place in line.cells]
        if line := _suspect(body, words(title), lines, place):
            column = f"The column {title!r}" if title else "A column with no title"
            raise body.grid.error(
                line.row,
                f"{column} holds {line.cells[place].text!r}, which could change what the rate "
                "means. Head it 'share' or 'quantity' if it is one, or else 'note'.",
            )


def _suspect(body: Body, title: str, lines: list[Line], place: int) -> Line | None:
    header = body.header
    item = place in header.titles and header.titles[place].role is Role.ITEM
    counts = item and title.endswith("s") and title != "ref des"
    label = harmless(title) or (item and not counts)
    values: dict[int, Decimal] = {}
    sums: dict[str, list[Decimal]] = defaultdict(list)
    for line in lines:
        cell = line.cells[place]
        shares = header.share is None and _PART_OF_THE_RATE.search(words(cell.text))
        if (shares and not is_outcome(title)) or (_LAW.fullmatch(words(cell.text)) and not label):
            return line
        if number := numbers.maybe(cell.text):
            values[line.row] = max(number.readings.values())
            sums[line.event.component].append(values[line.row])
    numeric = [line for line in lines if line.row in values]
    if label:
        vague = not (is_outcome(title) or _NOTE.search(title))
        return numeric[0] if vague and _divides(body, numeric, values, wholly=True) else None
    # MIL-STD-1629's beta is the chance of an effect, which the simulation decides. Its
    # operating time turns a rate into a criticality, as the mission time does here.
    if not numeric or (_BETA.fullmatch(title) and header.share is not None):
        return None
    if _DURATION.match(title) and len(set(values.values())) == 1:
        return None
    first = place < min(header.component, header.mode)
    numbering = title in ("n", "#", "num", "number") and len(set(values.values())) == len(values)
    numbering &= first or (title != "n" and sorted(values.values()) == list(values.values()))
    shared = any(len(each) > 1 and sum(each) in (1, 100) for each in sums.values())
    shared |= not (first or numbering) and _divides(body, numeric, values, wholly=False)
    if shared or counts or (_TELLING.search(title) and not numbering):
        return next((line for line in numeric if values[line.row] != 1), None)
    # A number such as 1.2 before the names is a row's own.
    if first:
        numeric = [x for x in numeric if values[x.row] < 1 or "%" in x.cells[place].text]
    return next((x for x in numeric if values[x.row] % 1 or "%" in x.cells[place].text), None)


def _divides(body: Body, lines: list[Line], values: dict[int, Decimal], *, wholly: bool) -> bool:
    """Whether the `values` could be the shares of a rate that a component's modes repeat.

    Ratings from 1 to 10 are not taken for percentages.
    """
    groups: dict[str, list[Line]] = defaultdict(list)
    for line in lines:
        groups[line.event.component].append(line)
    for group in groups.values():
        rates = {line.cells.get(body.header.rates[0], Cell()).text for line in group}
        parts = [values[line.row] for line in group]
        fits = sum(parts) in (1, 100) if wholly else max(parts) > 10 and sum(parts) <= 100
        if fits and len(group) > 1 and len(rates - {""}) == 1:
            return body.header.share is None
    return False
