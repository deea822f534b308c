"""The forms in which users give new failure rates."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from inpresto import rate_tables
from inpresto.core.errors import InputError
from inpresto.core.events import Events
from inpresto.core.rates import Rate, Spread, TableRates

Rates: TypeAlias = Mapping[str, Rate] | str | PathLike[str] | None


def given_rates(
    rates: Rates, events: Events, current: Mapping[str, object]
) -> tuple[Mapping[str, Rate], dict[str, Spread]]:
    """The rates to change, and what a table says of their uncertainty."""
    if isinstance(rates, str | PathLike):
        rates = rate_tables.read(Path(rates), events.rated, current)
    if rates is None:
        return {}, {}
    if not isinstance(rates, Mapping) or not all(isinstance(key, str) for key in rates):
        raise InputError("Give `rates` as {'component:mode': rate}, or as a rate table's path.")
    return rates, rates.spreads if isinstance(rates, TableRates) else {}
