"""Failure rates in a spreadsheet: a template to fill in, and tables as people save them."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from inpresto.core.events import Event
from inpresto.core.rates import TableRates

__all__ = ["read", "write"]


def write(rates: Mapping[Event, float | str], path: Path) -> None:
    """Write the template, as xlsx or CSV by suffix. A rate that varies is given in words."""
    from inpresto.rate_tables import template

    template.write(rates, path)


def read(
    path: Path, events: Iterable[Event], current: Mapping[str, object] | None = None
) -> TableRates:
    """Rates per hour by `Event.key`, for the rows that give one.

    A row that describes a varying rate in words gives none. With the `current` rates, by key,
    words that differ from those are refused, so that an edit to them is not lost.
    """
    from inpresto.rate_tables import table

    return table.read(path, list(events), current)
