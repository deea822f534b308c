"""Titles, remarks and other columns that could change what a rate means, and are not used."""

import re
from collections import defaultdict
from decimal import Decimal

from inpresto.core.errors import InputError
from inpresto.rate_tables import numbers, units
from inpresto.rate_tables.lines import Body, Line
from inpresto.rate_tables.titles import Role, harmless, words
from inpresto.rate_tables.units import Unit

_SCALED = re.compile(
    r"\b(?:fits?|fpmh|mt[bt]f|[mb]illion|thousand|per \d+)\b|10 ?\^|\b1?e[-+]?\d\d?\b|% ?(?:per|/)"
)
_OTHER_BASIS = re.compile(
    r"(?:\bper |/ ?)(?:year|yr|annum|month|week|day|minute|second|demand|cycle|mission|operation"
    r"|landing|km|mile|flight(?![- ]?h))s?\b|\b1/[ay]\b"
    r"|\b(?:(?:annual|yearly) (?:fail|rate)\w*|pfd|on demand)\b"
)
_POWER = (
    r"(?:(?:10 ?\^ ?\(?|10(?=-)|(?:1(?:[.,]0+)?)?e)(?P<power>[-+]?\d\d?)\b|0[.,]0*1\b|10[0,]*\b)"
)
_MULTIPLIER = re.compile(
    rf"(?:(?<![\w.])(?<!\d )[x\u00d7*]|\btimes|\bunits? of|\bin(?= (?:10 ?\^|1?e-))) ?\(?{_POWER}"
    r"|\b(?:multipl(?:y|ied|ier)|divided?|scaled?|scaling)\b\D{0,30}\d"
    r"|\brates?\b.*\b(?:in (?:%|per ?cent|ppm|thousand|million)|doubled|halved)"
)
_STATED = re.compile(r"\b(?:rates?|values?|figures?|units?)\b(?: are| given|:)* (?:in )?([^;,]+)")
#: Words in a title under which any number could be a part of the rate.
_TELLING = re.compile(
    r"rate|λ|lambda|\b(?:fits?|mt[bt]f|q(?:ty|uantit\w+)|count|amount|n|number of|no\.? of|shares?"
    r"|ratio|fraction|percent\w*|distribution|weight|prob\w*|shape|weibull|beta|alpha|cycles"
    r"|demands|hours|time|t|instances|anzahl|menge|stück\w*|anteil|faktor|cantidad)\b|[%β\u03b1]"
)
_BETA = re.compile(r"(?:β|beta)\W*")
_DURATION = re.compile(r"(?:(?:operating|mission|exposure) (?:time|hours)|time|t)\b")
#: A smaller number is not likely to be in FIT, per million hours, or an MTBF.
_TINY = Decimal("1e-4")


def _unused(body: Body) -> list[int]:
    header = body.header
    used = {header.component, header.mode, header.unit, *header.rates, *header.multipliers}
    return sorted({place for line in body.lines for place in line.cells} - used)


def check_columns(body: Body) -> None:
    """Refuse a column that is not used, and yet could hold shares, factors or a law of failure."""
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
    if harmless(title) or (item and not counts):
        return None
    values: dict[int, Decimal] = {}
    sums: dict[str, list[Decimal]] = defaultdict(list)
    for line in lines:
        cell = line.cells[place]
        if re.fullmatch("weibull|log-?normal", words(cell.text)):
            return line
        if number := numbers.maybe(cell.text):
            values[line.row] = max(number.readings.values())
            sums[line.event.component].append(values[line.row])
    numeric = [line for line in lines if line.row in values]
    # MIL-STD-1629's beta is the chance of an effect, which the simulation decides. Its
    # operating time turns a rate into a criticality, as the mission time does here.
    if not numeric or (_BETA.fullmatch(title) and header.share is not None):
        return None
    if _DURATION.match(title) and len(set(values.values())) == 1:
        return None
    first = place < min(header.component, header.mode)
    numbering = first and title == "n" and len(set(values.values())) == len(values)
    shared = any(len(each) > 1 and sum(each) in (1, 100) for each in sums.values())
    if shared or counts or (_TELLING.search(title) and not numbering):
        return next((line for line in numeric if values[line.row] != 1), None)
    # A number such as 1.2 before the names is a row's own.
    if first:
        numeric = [x for x in numeric if values[x.row] < 1 or "%" in x.cells[place].text]
    return next((x for x in numeric if values[x.row] % 1 or "%" in x.cells[place].text), None)


def check_unit(body: Body, line: Line, value: Decimal, unit: Unit | None) -> None:
    """A rate is in its unit, or else per hour, unless something near it says otherwise."""
    titles = body.header.titles
    used = {body.header.component, body.header.mode, body.header.unit, *body.header.rates}
    places = [place for place in line.cells if place not in used]
    beside = [line.cells[place].text for place in places]
    if not value:
        return
    for text in *body.remarks, *beside:
        said = words(text)
        stated = _STATED.search(said)
        other = units.named(stated[1]) if stated else None
        if match := _MULTIPLIER.search(said):
            scale = Decimal(10) ** -abs(int(match["power"] or 0))
            if not (unit and match["power"] and scale in (unit.size[0], unit.failures)):
                raise InputError(
                    f"The table says {text!r}, which could scale the rates. Put the scale in the "
                    "rate's title, as in 'rate (x 1e-5)', or reword it."
                )
        elif unit == units.HOUR and other not in (None, unit) and len(body.header.rates) == 1:
            raise InputError(f"The rate is per hour, yet the table says {text!r}. Keep one.")
    if unit and unit.hours:
        return
    headings = [titles[place].text for place in places if place in titles]
    hints = [text for text in beside if units.named(text) not in (None, units.HOUR)]
    for text in *beside, *body.remarks, *headings:
        scaled = not unit and value >= _TINY and _SCALED.search(words(text))
        if _OTHER_BASIS.search(words(text)) or (scaled and not numbers.maybe(text)):
            hints.append(text)
    if hints:
        raise InputError(
            f"The rate has no unit, yet the table says {hints[0]!r}. Give its unit in a column "
            "headed 'unit'."
        )
