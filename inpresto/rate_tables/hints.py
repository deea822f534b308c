"""Titles, remarks and words beside a rate that could change its unit or its scale."""

import re
from decimal import Decimal
from functools import lru_cache

from inpresto.core.errors import InputError
from inpresto.rate_tables import numbers, units
from inpresto.rate_tables.lines import Body, Line
from inpresto.rate_tables.titles import Role, title, words
from inpresto.rate_tables.units import Unit

_SCALED = re.compile(
    r"\b(?:fits?|fpmh|mt[bt]f|[mb]illion|thousand|per \d+)\b|10 ?\^|\b1?e[-+]?\d\d?\b|% ?(?:per|/)"
)
#: What a rate may be reckoned by, if not hours. Sheets keep such words in their authors' language.
_BASES = (
    r"(?:year|yr|annum|month|week|day|minute|second|demand|cycle|mission|operation|landing|km|mile"
    r"|flight(?![- ]?h)|jahre?n?|année|año|anno|jaar|monat|mois|jour|zykl(?:us|en)|anforderung)s?"
)
_OTHER_BASIS = re.compile(
    rf"(?:\b(?:per|pro|par|por|je) (?:calendar |operating |\d+ )?|/ ?){_BASES}\b|\b1/[adys]\b"
    r"|\b(?:(?:annual(?:i[sz]ed)?|yearly) (?:fail|rate|figure|value)\w*|pfd|afr|on demand|par an"
    r"|pro tag|per 87[56]\d|p\.a)\b"
)
_ALONE = re.compile(rf"\W*(?:{_BASES}|ans?|probability|unavailability|(?:10+|1e\d+) ?h\w*|kh)\W*")
_TIME_BASE = re.compile(
    r"\b(?:mt[bt]fs?|times?|values?|figures?|units?|base|basis)(?: is| are| given|\W)* (?:in )?"
    rf"(?:{_BASES}|(?:thousand|million)s? (?:of )?hours|kh)\b"
)
#: Titles of columns whose unit of time is not the rate's.
_OTHER_TIME = re.compile(r"interval|period|life|test|inspect|repair|mttr|mission|phase|mainten")
_POWER = (
    r"(?:(?:10 ?\^ ?\(?|10(?=-)|(?:1(?:[.,]0+)?)?e)(?P<power>[-+]?\d\d?)\b|0[.,]0*1\b|10[0,]*\b)"
)
_MULTIPLIER = re.compile(
    rf"(?:(?<![\w.])(?<!\d )[x\u00d7*]|\btimes|\bunits? of|\bin(?= (?:10 ?\^|1?e-))) ?\(?{_POWER}"
    r"|\b(?:multipl(?:y|ied|ier)|divided?|scaled?|scaling)\b\D{0,30}\d"
    r"|\brates?\b.*\b(?:in (?:%|per ?cent|ppm|thousand|million)|doubled|halved)"
    r"|\b(?:rates?|values?) ?[/\u00f7] ?10+(?:[ ,]000)*$"
)
_STATED = re.compile(r"\b(?:rates?|values?|figures?|units?)\b(?: are| given|:)* (?:in )?([^;,]+)")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_SETTING = re.compile(r"([^\d:=]+?)[ :=]+(\d\S*(?: %)?)")
_FACTOR_ABROAD = re.compile(r"base|basis|\w*faktor|facteur|einheit|anzahl")
#: A smaller number is not likely to be in FIT, per million hours, or an MTBF.
_TINY = Decimal("1e-4")


def check_unit(
    body: Body, line: Line, value: Decimal, unit: Unit | None, seen: set[object]
) -> None:
    """A rate is in its unit, or else per hour, unless something near it says otherwise.

    `seen` collects the kinds of rate that the table's remarks have been held against.
    """
    header, titles = body.header, body.header.titles
    used = {header.component, header.mode, header.unit, *header.rates}
    places = [place for place in line.cells if place not in used]
    beside = [line.cells[place].text for place in places]
    if not value:
        return
    remarks = [] if (kind := (unit, value >= _TINY)) in seen else body.remarks
    seen.add(kind)
    for text in *remarks, *beside:
        if _scales(text, unit):
            raise InputError(
                f"The table says {text!r}, which could scale the rates. Put the scale in the "
                "rate's title, as in 'rate (x 1e-5)', or reword it."
            )
    if unit and unit.hours:
        _check_stated(body, unit, remarks, beside)
        if unit != Unit(mtbf=True):
            return
    headings = [titles[place].text for place in places if place in titles]
    hints = [
        line.cells[place].text
        for place in places
        if _ALONE.fullmatch(words(line.cells[place].text))
        and not (place in titles and _OTHER_TIME.search(words(titles[place].text)))
    ]
    hints += [text for text in remarks if _TIME_BASE.search(words(text))]
    if unit and unit.mtbf:
        if hints:
            raise InputError(
                f"The MTBF is taken in hours, yet the table says {hints[0]!r}. Put its unit in "
                "its title, as in 'MTBF (years)', or reword that."
            )
        return
    hints += [text for text in beside if units.named(text) not in (None, units.HOUR)]
    hints += [text for text in remarks if _stated(text) not in (None, unit, units.HOUR)]
    for text in *beside, *remarks, *headings:
        scaled = not unit and value >= _TINY and _SCALED.search(words(text))
        if _OTHER_BASIS.search(words(text)) or (scaled and not numbers.maybe(text)):
            hints.append(text)
    if hints:
        raise InputError(
            f"The rate has no unit, yet the table says {hints[0]!r}. Give its unit in a column "
            "headed 'unit'."
        )


@lru_cache(maxsize=4096)
def _scales(text: str, unit: Unit | None) -> bool:
    """Whether `text` gives a multiplier, other than the one that `unit` holds already."""
    said = words(text)
    if match := _MULTIPLIER.search(said):
        scale = Decimal(10) ** -abs(int(match["power"])) if match["power"] else None
    elif (match := _SETTING.fullmatch(said)) and (number := numbers.maybe(match[2])):
        factor = title(match[1]).role in (Role.FACTOR, Role.QUANTITY, Role.UNIT)
        scale = min(number.readings.values()).scaleb(-2 * said.endswith("%"))
        if scale == 1 or not (factor or _FACTOR_ABROAD.fullmatch(match[1])):
            return False
    else:
        return False
    return not (unit and scale in (unit.size[0], unit.failures))


@lru_cache(maxsize=4096)
def _stated(text: str) -> Unit | None:
    """The unit that `text` says the rates are in."""
    said = words(text)
    match = _STATED.search(said) or _BRACKETED.search(said)
    return units.named(match[1]) if match else None


def _check_stated(body: Body, unit: Unit, remarks: list[str], beside: list[str]) -> None:
    """A row's own unit prevails over a remark, unless it is the template's "per hour"."""
    titled = [units.named(body.header.titles[place].unit) for place in body.header.rates]
    sizes = {each.size for each in (*titled, unit) if each}
    # "MTBF" leaves its time open.
    texts = [text for text in remarks if _stated(text) != Unit(mtbf=True)]
    for text in [*texts, *beside] if unit == units.HOUR else texts * any(titled):
        if (other := _stated(text)) and other.size not in sizes:
            given = "is per hour" if unit == units.HOUR else "has a unit in its title"
            raise InputError(f"The rate {given}, yet the table says {text!r}. Keep one.")
