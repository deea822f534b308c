"""The forms in which users give new failure rates."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from inpresto import rate_tables
from inpresto.core.errors import InputError
from inpresto.core.events import Events
from inpresto.core.rates import Rate

Rates: TypeAlias = Mapping[str, Rate] | str | PathLike[str] | None


def given_rates(rates: Rates, events: Events, current: Mapping[str, object]) -> Mapping[str, Rate]:
    if rates is None:
        return {}
    if isinstance(rates, str | PathLike):
        return rate_tables.read(Path(rates), events, current)
    if not isinstance(rates, Mapping) or not all(isinstance(key, str) for key in rates):
        raise InputError("Give `rates` as {'component:mode': rate}, or as a rate table's path.")
    return rates
