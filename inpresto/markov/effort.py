"""How long a solve may take. Work is counted before it is done, so the limits are repeatable."""

import warnings

from inpresto.core.errors import InputError

#: Floating-point operations of a dense product that take about a second.
SECOND = 5e10
#: What one entry of a product with a vector costs, in those operations.
ENTRY = 50
LONG, TOO_LONG = 30 * SECOND, 1200 * SECOND


def announce(operations: float, what: str, remedy: str) -> None:
    """Warn of a long solve, and refuse one that is too long. `what` is a sentence."""
    took = f"{what} Solving it would take about {operations / SECOND / 60:,.0f} min"
    if operations > TOO_LONG:
        raise InputError(f"{took}, and the limit is {TOO_LONG / SECOND / 60:.0f}. {remedy}")
    if operations > LONG:
        warnings.warn(f"{took.replace('would', 'will')}. {remedy}", stacklevel=2)
