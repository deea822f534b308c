"""Nonlinear continuous blocks: classical Runge-Kutta, with a watch for stiffness.

The alarm is raised when the Jacobian has a mode too fast for the step, and the stages of a step
disagree visibly as a result. Both tests are free of the states' units.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from inpresto.model.clock import Clock, Value
from inpresto.model.stepper import Cell, Stepper

Function: TypeAlias = Callable[[Value, Value, Value], Sequence[Value]]

# The method turns unstable near |step x pole| = 2.8.
_FASTEST = 2.6
# Beyond about ten steps a period it damps an oscillation, even one that should grow.
_FASTEST_SWING = 0.6
# As a fraction of the largest size that the state has had.
_VISIBLE = 1e-3


def _too_fast(jacobian: Sequence[Mapping[int, Value]], h: float) -> Value:
    """Gershgorin's bound on the fastest pole, and a stricter one on the fastest oscillation."""
    fast = np.False_
    for i, row in enumerate(jacobian):
        loops = [row[j] * jacobian[j][i] for j in row if j != i and i in jacobian[j]]
        pole = h * (np.maximum(-row.get(i, 0.0), 0.0) + sum(np.sqrt(abs(loop)) for loop in loops))
        swing = -h * h * sum(loops)
        # An infinite slope, as of a square root at 0, is a corner and not a pole.
        fast = fast | (((pole > _FASTEST) | (swing > _FASTEST_SWING**2)) & (pole < math.inf))
    return fast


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
        x, sizes, (streak, alarm) = cells[:states], cells[states:-2], cells[-2:]
        sizes = np.maximum(sizes, abs(x))
        fast = _too_fast(clock.jacobian(derivative(clock.time, x, u), x), h)
        calm = np.True_
        for substep in range(substeps):
            t = clock.time + substep * h
            k1 = derivative(t, x, u)
            k2 = derivative(t + h / 2, _moved(x, k1, h / 2), u)
            k3 = derivative(t + h / 2, _moved(x, k2, h / 2), u)
            k4 = derivative(t + h, _moved(x, k3, h), u)
            stages = list(zip(k1, k2, k3, k4, strict=True))
            x = _moved(x, [a + 2 * (b + c) + d for a, b, c, d in stages], h / 6)
            for (_, b, c, d), size in zip(stages, sizes, strict=True):
                calm = calm & (abs(c - b) + abs(d - c) <= _VISIBLE / h * size)
        # A kick can throw a stiff state out of the stiff region, so the step before counts too.
        since = np.where((fast | (streak > 0)) & ~calm, clock.tick - streak, math.inf)
        return [*x, *sizes, np.where(fast, streak + 1, 0.0), np.where(since < alarm, since, alarm)]

    return Stepper(
        lambda clock, cells, u: output(clock.time, cells[:states], u),
        advance,
        (*map(Cell, initial), *[Cell()] * (states + 1), Cell(math.inf, alarm=True)),
    )
