"""The units of a rate, and the ways in which people write them."""

import math
import re
from decimal import Decimal
from enum import Enum

from inpresto.core.errors import InputError
from inpresto.rate_tables.grid import plain


class Unit(Enum):
    HOUR = "per hour"
    FIT = "FIT"
    MILLION = "per million hours"
    MTBF = "MTBF in hours"


_HOURS = r"(?:h|hrs?|hours?)"
_PER = r"(?:(?:failures?|f|1)?(?:per|/))"
_SPELLINGS = {
    Unit.HOUR: rf"{_PER}(?:{_HOURS}|flighthour|fh)|{_HOURS}\^?-1|fph",
    Unit.FIT: rf"fits?|{_PER}(?:10\^9|1e\+?0?9){_HOURS}|(?:10\^?-9|1e-0?9){_PER}{_HOURS}",
    Unit.MILLION: rf"fpmh|{_PER}(?:million|10\^6|1e\+?0?6){_HOURS}"
    rf"|(?:10\^?-6|1e-0?6){_PER}{_HOURS}",
    Unit.MTBF: rf"mt[bt]f(?:(?:in)?{_HOURS})?|{_HOURS}mt[bt]f",
}
_SCALED = re.compile(
    r"\b(?:fits?|fpmh|mt[bt]f|[mb]illion|per \d+)\b|10 ?\^|\b1?e[-+]?0?[69]\b|% ?(?:per|/)"
)
_CALENDAR = re.compile(r"(?:\bper |/ ?)(?:year|yr|annum|month|day)\b")
#: A smaller number is not likely to be in FIT, per million hours, or an MTBF.
_TINY = Decimal("1e-4")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
CHOICES = f"Use one of: {'; '.join(unit.value for unit in Unit)}."


def carets(text: str) -> str:
    """Write powers as 10^-6. Unicode's own normalisation would turn 10⁶ into 106."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
    return re.sub("[\u2010-\u2013\u2212]", "-", text)


def bare(text: str) -> str:
    """`text` without its spaces, brackets and punctuation."""
    return re.sub(r"[()\[\]_,:*]|\.$|(?<=[a-z])-(?=[a-z])", "", plain(carets(text)))


def named(text: str) -> Unit | None:
    word = re.sub(r"^in|^[x\u00d7]", "", bare(text))
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, word)), None)


def suggested(text: str, number: Decimal) -> bool:
    """Whether a title or a remark speaks of a unit, not per hour, that `number` could be in."""
    words = " ".join(carets(text).casefold().replace("_", " ").split())
    return bool(number and (_CALENDAR.search(words) or (number >= _TINY and _SCALED.search(words))))


def hours(text: str) -> bool:
    """Hours alone could be an MTBF, or short for per hour."""
    return bool(re.fullmatch(_HOURS, bare(text)))


def agreed(*texts: str) -> Unit | None:
    """The unit that a row's header, rate cell and unit cell give between them, if any."""
    units = {text: named(text) for text in texts if text}
    for text, unit in units.items():
        if not unit and not (Unit.MTBF in units.values() and hours(text)):
            raise InputError(f"{text!r} is not a unit of failure rate. {CHOICES}")
    found = [unit for unit in Unit if unit in units.values()]
    if len(found) > 1:
        both = " and ".join(repr(unit.value) for unit in found)
        raise InputError(f"The rate has different units, {both}. Keep one.")
    return found[0] if found else None


def per_hour(number: Decimal, unit: Unit) -> float:
    """In decimal arithmetic, so that 400 FIT is exactly the float 4e-7."""
    if number < 0:
        raise InputError("The rate is negative. Give zero or more.")
    if unit is Unit.MTBF and not number:
        raise InputError(
            "An MTBF of 0 is an infinite rate. For a mode that cannot happen, give 0 per hour."
        )
    power = {Unit.FIT: -9, Unit.MILLION: -6}.get(unit, 0)
    rate = abs(float(1 / number if unit is Unit.MTBF else number.scaleb(power)))
    if math.isinf(rate) or (number and not rate):
        raise InputError(f"{number:e} is out of range. Check its exponent.")
    return rate
