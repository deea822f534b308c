"""Rates that vary with mission time, and the panels of time on which they are smooth."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from inpresto.core.errors import InputError, lookup, non_negative
from inpresto.core.rates import Rate, Weibull

Array = NDArray[np.float64]

POINTS = 24
#: Gauss-Legendre points and weights on [-1, 1].
NODES, WEIGHTS = legendre.leggauss(POINTS)
#: From values at the points to Legendre coefficients.
TO_SERIES = np.linalg.inv(legendre.legvander(NODES, POINTS - 1))

_PROBES = 4096
_ACCURACY = 1e-12
_MOST_PANELS = 5000


def points(start: float, end: float) -> Array:
    return start + (end - start) * (NODES + 1) / 2


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A rate function as a polynomial between each two `breaks`, so that it can be stored."""

    breaks: Array
    series: Array

    def __call__(self, hours: Array) -> Array:
        panel = np.clip(np.searchsorted(self.breaks, hours) - 1, 0, len(self.series) - 1)
        start, end = self.breaks[panel], self.breaks[panel + 1]
        position = 2 * (hours - start) / (end - start) - 1
        return np.maximum(legendre.legval(position, self.series[panel].T, tensor=False), 0.0)


Hazard: TypeAlias = float | Weibull | Tabulated


def tabulate(function: Callable[[float], float], hours: float, what: str) -> Tabulated:
    """Halve each panel until its polynomial fits the function, which may jump or have corners."""

    def sample(times: Array) -> Array:
        values = [np.asarray(function(time))[()] for time in times.tolist()]
        for time, value in zip(times, values, strict=True):
            non_negative(value, f"The rate of {what} at {time:g} h")
        return np.array(values, dtype=float)

    probes = (np.arange(_PROBES) + 0.5) * hours / _PROBES
    probed = sample(probes)
    allowed = _ACCURACY * probed.mean() * hours
    breaks, series, waiting = [0.0], [], [hours]
    while waiting:
        start, end = breaks[-1], waiting[-1]
        fit = TO_SERIES @ sample(points(start, end))
        # A jump can hide between the last point and the end of a panel.
        edges = np.array([-1.0, 1.0]) * (1 - 1e-12)
        inside = (probes > start) & (probes < end)
        positions = np.append(edges, 2 * (probes[inside] - start) / (end - start) - 1)
        truth = np.append(sample(start + (end - start) * (edges + 1) / 2), probed[inside])
        error = abs(legendre.legval(positions, fit) - truth).max()
        exact = error <= _ACCURACY * truth.max()
        if exact or error * (end - start) <= allowed or end - start <= 1e-14 * end:
            breaks.append(waiting.pop())
            series.append(fit)
        elif len(breaks) + len(waiting) < _MOST_PANELS and end > 1e-200:
            waiting.append((start + end) / 2)
        else:
            raise InputError(
                f"The rate of {what} is too rough to integrate near {end:g} h. "
                "Give a function that is smooth between a few jumps, and has no random part."
            )
    return Tabulated(np.array(breaks), np.array(series))


def _hazard(rate: Rate | Tabulated, hours: float, what: str) -> Hazard:
    """A rate in a form that can be solved and stored, for a mission of `hours`."""
    if isinstance(rate, Weibull | Tabulated):
        return rate
    if callable(rate):
        return tabulate(rate, hours, what)
    return non_negative(rate, f"The rate of {what}")


def hazards(
    rates: Mapping[str, Rate | Tabulated], hours: float, changes: Mapping[str, Rate] | None = None
) -> tuple[Hazard, ...]:
    """`rates` in order, with `changes` made. Events that share a function share its table."""
    new: dict[str, Rate] = {}
    for name, rate in (changes or {}).items():
        if (key := lookup(name, rates, "failure")) in new:
            raise InputError(f"The rate of {key} is given twice. Keep one.")
        new[key] = rate
    merged = {**rates, **new}
    unique = {id(rate): (rate, key) for key, rate in reversed(merged.items())}
    ready = {number: _hazard(rate, hours, key) for number, (rate, key) in unique.items()}
    return tuple(ready[id(rate)] for rate in merged.values())


def breaks_of(curves: Iterable[Weibull | Tabulated], start: float, end: float) -> Array:
    """Times from `start` to `end` between which every one of `curves` is smooth."""
    times = [np.array([start, end])]
    for hazard in curves:
        if isinstance(hazard, Tabulated):
            if end > hazard.breaks[-1] * (1 + 1e-12):
                raise InputError(
                    f"A rate function of this run is known up to {hazard.breaks[-1]:g} h only. "
                    f"Run the study again with mission_hours={end:g}."
                )
            times.append(hazard.breaks)
            continue
        # A power of t is singular at 0: shrink the panels until what is left is below rounding.
        decades = min(1 / hazard.shape, math.log10(3))
        if 15 / hazard.shape > 290:
            raise InputError(
                f"A Weibull shape of {hazard.shape:g} is too small. Give 0.06 or more."
            )
        times.append(end * 10 ** -np.arange(decades, 15 / hazard.shape + decades, decades))
    merged = np.unique(np.concatenate(times))
    return merged[(merged >= start) & (merged <= end)]
