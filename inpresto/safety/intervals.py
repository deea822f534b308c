"""The longest interval of an inspection at which the targets are still met."""

import math
from collections.abc import Mapping

from inpresto.safety.life import Life


def longest(inspection: str, targets: Mapping[str, tuple[Life, float]]) -> tuple[float, str]:
    """In hours, with the other intervals as they are; and the condition that sets it.

    It is infinite if the inspection is not needed, and NaN if none is enough.
    """
    best, limiting = math.inf, ""
    for name, (life, target) in targets.items():
        if (own := _longest(inspection, life, target, best)) < best:
            best, limiting = own, name
        if not best:
            return math.nan, limiting
    flight = next(iter(targets.values()))[0].maintenance.flight_hours
    return best * flight, limiting


def _longest(inspection: str, life: Life, target: float, most: float) -> float:
    """In flights. The probability rises with the interval, and nearly in proportion."""

    def excess(period: int) -> float:
        return life.per_hour({**life.maintenance._periods, inspection: period}).upper - target

    low, high = 1, int(min(most, len(life.flights.kinds)))
    if (above := excess(high)) < 0:
        return most
    if (below := excess(low)) >= 0:
        return 0
    halve = False
    while high - low > 1:
        # Halving at every other turn keeps a curved line from slowing it down.
        share = 0.5 if halve else below / (below - above)
        middle = min(max(low + round(share * (high - low)), low + 1), high - 1)
        if (value := excess(middle)) < 0:
            low, below = middle, value
        else:
            high, above = middle, value
        halve = not halve
    return low
