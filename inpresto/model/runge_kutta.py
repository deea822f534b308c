"""Nonlinear continuous blocks: classical Runge-Kutta, with a watch for stiffness."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from inpresto.model.clock import Clock, Value
from inpresto.model.stepper import Cell, Stepper

Function: TypeAlias = Callable[[Value, Value, Value], Sequence[Value]]

# For a mode with eigenvalue p, k3 - k2 = (h p / 2)^2 k1 in every state, whatever its units.
# The method turns unstable near |h p| = 2.8; this threshold is |h p| = 2.6.
_STIFF = 1.7
# One such step can be a zero crossing of k1; several in a row cannot.
_STREAK = 4


def _too_stiff(k1: Value, k2: Value, k3: Value) -> Value:
    fast = abs(k3 - k2) > _STIFF * abs(k1)
    # Chatter across a discontinuity has k3 = k1, and true growth has k1 < k2 < k3.
    chatter = abs(k3 - k1) <= 0.2 * abs(k1)
    growth = ((k2 - k1) * k1 > 0) & ((k3 - k2) * k1 > 0)
    return fast & ~chatter & ~growth


def _moved(x: Value, slopes: Sequence[Value], seconds: float) -> Value:
    moved = x.copy()
    for index, slope in enumerate(slopes):
        moved[index] = x[index] + seconds * slope
    return moved


def runge_kutta(
    output: Function, derivative: Function, initial: Sequence[float], step: float, substeps: int
) -> Stepper:
    """Integrate with the inputs held over the step."""
    states, h = len(initial), step / substeps

    def advance(clock: Clock, cells: Value, u: Value) -> list[Value]:
        x, streak, alarm = cells[:states], cells[states], cells[states + 1]
        stiff = broken = np.False_
        for substep in range(substeps):
            t = clock.time + substep * h
            k1 = derivative(t, x, u)
            k2 = derivative(t + h / 2, _moved(x, k1, h / 2), u)
            k3 = derivative(t + h / 2, _moved(x, k2, h / 2), u)
            k4 = derivative(t + h, _moved(x, k3, h), u)
            stages = list(zip(k1, k2, k3, k4, strict=True))
            x = _moved(x, [a + 2 * (b + c) + d for a, b, c, d in stages], h / 6)
            for a, b, c, _ in stages:
                stiff = stiff | _too_stiff(a, b, c)
        for state in x:
            broken = broken | ~np.isfinite(state)
        # A very stiff block overflows before its streak is complete.
        streak = np.where(stiff | (broken & (streak > 0)), streak + 1, 0.0)
        since = np.where(streak >= _STREAK, clock.tick + 1 - streak, math.inf)
        return [*x, streak, np.where(since < alarm, since, alarm)]

    return Stepper(
        lambda clock, cells, u: output(clock.time, cells[:states], u),
        advance,
        (*map(Cell, initial), Cell(), Cell(math.inf, alarm=True)),
    )
