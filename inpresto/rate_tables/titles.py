"""What a column's title says that it holds."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from inpresto.rate_tables.units import bare, carets, named


class Role(Enum):
    COMPONENT = auto()
    #: Another word for a component, which may equally head a serial number.
    ITEM = auto()
    MODE = auto()
    UNIT = auto()
    RATE = auto()
    #: It begins as a rate's title does, and goes on in unknown words.
    UNCLEAR = auto()
    SHARE = auto()
    QUANTITY = auto()
    FACTOR = auto()
    OTHER = auto()


class Whose(Enum):
    """Of what a rate is said to be, in the order in which a sheet works them out."""

    PART = 1
    UNSAID = 2
    TOTAL = 3
    MODE = 4


class Title(NamedTuple):
    text: str
    role: Role
    unit: str = ""
    whose: Whose = Whose.UNSAID


_MODE = r"(?:(?:failure|fault)?modes?|modal|fm)"
_SHARE = (
    r"(?:share|distribution|dist\.?|ratio|fraction|alpha|\u03b1|proportion|apportionment|split|fmd"
    r"|portion)"
)
_PERCENT = r"(?:(?:in)?(?:%|percent(?:age)?|pct))"
_OF = r"(?:of(?:the)?(?:component|part|total)?(?:failure)?(?:rate|modes?|failures|λ))"
_NAME = r"(?:name|id|no\.?|ref\.?|reference|designator|description)"
_FORMS = {
    Role.COMPONENT: r"components?(?:name)?",
    Role.ITEM: rf"(?:component|item|part|element|equipment|block|device|lru)s?{_NAME}?"
    r"|ref\.?des\.?|(?:reference)?designator|(?:item|component|part)/.*|nomenclature",
    Role.MODE: rf"(?:potential|component)?{_MODE}(?:name|(?:and|&|/)causes?)?",
    Role.UNIT: r"(?:(?:failure)?rate|λ)?(?:units?|u\.?o\.?m|u/m)|units?ofmeasure(?:ment)?"
    r"|dimension",
    Role.SHARE: rf"(?:{_MODE}|failure(?:rate)?|rate)?(?:{_SHARE}{{1,2}}{_OF}?{_PERCENT}?"
    rf"|{_PERCENT}(?:{_SHARE}|{_MODE})?{_OF}?)|{_MODE}(?:probability|contribution){_PERCENT}?",
    Role.QUANTITY: r"(?:part|component|item)?(?:qty\.?|quantity|count)n?|pcs|pieces"
    r"|(?:number|no\.?|#)of(?:part|component|item|unit)s|(?:number|no\.?)off",
}
_RATE_WORD = r"failures?|rates?|lambda|λ|fr|predicted|constant"
_WHOSE = {
    Whose.MODE: rf"(?:per|of(?:the)?)?{_MODE}|[x\u00d7\u00b7]?{_SHARE}[x\u00d7\u00b7]?"
    r"|apportioned|weighted|resulting",
    Whose.TOTAL: r"total|sum|product|[x\u00d7\u00b7]?(?:qty|quantity)",
    Whose.PART: r"(?:per|of(?:the)?)?(?:component|part|item|unit|device)|each|base|basic",
}
_WORD = re.compile("|".join([*(f"(?P<{w.name}>{form})" for w, form in _WHOSE.items()), _RATE_WORD]))
_SYMBOL = re.compile(r"(λ|lambda)[ _]?([pbm])\b", re.IGNORECASE)
_FACTOR = re.compile(
    r"\b(?:factors?|multipl\w+|mult|scal(?:e|ing)|duty|derating|usage|utili[sz]ation|exponent"
    r"|acceleration|adjustment|correction|weighting|coefficient|pi ?[a-z]?|k)\b|π"
)
_ERROR_FACTOR = re.compile(r"(?:error[ -]?factors?|e\.?f\.?)(?: ?[(\[](?:ef|-|95 ?%)[)\]])?")
#: Titles of columns that never change a rate: what follows from a failure, and mere labels.
_OUTCOME = re.compile(
    r"\b(?:severity|rpn|risk|effects?|criticality|c[mr]|detect\w*|undetected|diagnos\w+|coverage"
    r"|dc|sff|safe|dangerous|residual|latent|spfm?|mpf|rf|lfm?|mttr|repair)\b"
    r"|(?:λ|lambda) ?(?:[sd][du]?|spf|rf|mpf\w*)\b"
)
_LABEL = re.compile(
    r"\b(?:id|ref|reference|index|line|row|page|section|rev|revision|version|date|source|notes?"
    r"|comments?|remarks?|cost|price|mass|temperature|voltage|value|confidence|old|previous"
    r"|(?:item|part|serial) (?:no|number))\b"
)
#: After a share's title: that it has no unit, or the handbook that it comes from.
_ASIDE = re.compile(r"[(\[] ?(?:-|0 ?(?:-|to|\.\.+) ?1|(?:fmd|iec|mil|sn)[-\w ]*) ?[)\]]$")
_PART_OF_A_RATE = re.compile(rf"\b(?:{_SHARE}|qty|quantity|count)\b")


def words(text: str) -> str:
    return " ".join(carets(text).casefold().replace("_", " ").split())


def is_outcome(text: str) -> bool:
    return bool(_OUTCOME.search(words(text)))


def is_error_factor(text: str) -> bool:
    """It says how uncertain a rate is, and leaves the rate as it is."""
    return bool(_ERROR_FACTOR.fullmatch(words(text)))


def harmless(text: str) -> bool:
    if is_error_factor(text):
        return True
    said = words(text)
    telling = _PART_OF_A_RATE.search(said) or _FACTOR.search(said)
    return bool(_OUTCOME.search(said) or (_LABEL.search(said) and not telling))


@lru_cache(maxsize=4096)
def title(text: str) -> Title:
    if len(text) > 200:
        return Title(text, Role.OTHER)
    short = bare(text)
    if is_error_factor(text):
        return Title(text, Role.OTHER)
    for role, form in _FORMS.items():
        if re.fullmatch(form, short):
            return Title(text, role)
    if re.fullmatch(_FORMS[Role.SHARE], bare(_ASIDE.sub("", words(text)))):
        return Title(text, Role.SHARE)
    if rate := _rate(text):
        return rate
    if re.match(r"(?:failure)?rate|lambda|λ", short):
        return Title(text, Role.UNCLEAR)
    if _FACTOR.search(words(text)) and not harmless(text):
        return Title(text, Role.FACTOR)
    return Title(text, Role.OTHER)


def _rate(text: str) -> Title | None:
    """The title as a unit, or none, amid words that call it a rate and say whose it is."""
    subscripts = {"p": "part", "b": "part", "m": "mode"}
    short = bare(_SYMBOL.sub(lambda match: f"λ {subscripts[match[2].lower()]}", text))
    if not re.search(r"rate|lambda|λ|fr|fit|fpm?h|mt[bt]f|per|/|-1", short):
        return None
    for first, before in reversed(_openings(short)):
        for last in range(first, len(short) + 1):
            stop, after = _openings(short[last:])[-1]
            unit, rest = short[first:last], short[:first] + short[last:]
            if last + stop < len(short):
                continue
            called = re.search("rate|lambda|λ|^fr$", rest)
            if (called and (not unit or named(unit) or named(f"x{unit}"))) or (
                (u := named(unit)) and u.hours
            ):
                whose = max({*before, *after} or {Whose.UNSAID}, key=lambda each: each.value)
                return Title(text, Role.RATE, unit and (unit if named(unit) else f"x{unit}"), whose)
    return None


def _openings(short: str) -> list[tuple[int, list[Whose]]]:
    """Each place up to which `short` is known words, with whose rate those speak of."""
    found: list[tuple[int, list[Whose]]] = [(0, [])]
    while match := _WORD.match(short, found[-1][0]):
        said = [Whose[match.lastgroup]] if match.lastgroup else []
        found.append((match.end(), found[-1][1] + said))
    return found
