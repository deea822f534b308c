"""The watch on a nonlinear block that may be too stiff for the step.

The alarm is raised when the Jacobian has a mode too fast for the step, and the stages of a step
disagree visibly as a result. Both tests are free of the states' units.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from inpresto.model.clock import Value
from inpresto.model.stepper import Cell

# The method turns unstable near |step x pole| = 2.8.
_FASTEST = 2.6
# Beyond about ten steps a period it damps an oscillation, even one that should grow.
_FASTEST_SWING = 0.6
#: A disagreement of the stages, as a fraction of the largest size that the state has had.
VISIBLE = 1e-3


def too_fast(jacobian: Sequence[Mapping[int, Value]], h: float) -> Value:
    """Gershgorin's bound on the fastest pole, and a stricter one on the fastest oscillation."""
    fast = np.False_
    for i, row in enumerate(jacobian):
        loops = [row[j] * jacobian[j][i] for j in row if j != i and i in jacobian[j]]
        pole = h * (np.maximum(-row.get(i, 0.0), 0.0) + sum(np.sqrt(abs(loop)) for loop in loops))
        swing = -h * h * sum(loops)
        # An infinite slope, as of a square root at 0, is a corner and not a pole.
        fast = fast | (((pole > _FASTEST) | (swing > _FASTEST_SWING**2)) & (pole < math.inf))
    return fast


def watch_cells(states: int) -> tuple[Cell, ...]:
    """The largest size of each state; the tick since which the block is fast; and the alarm."""
    cells = *[Cell()] * states, Cell(math.inf, scratch=True), Cell(math.inf, alarm=True)
    return tuple(cell._replace(watch=True) for cell in cells)


def watched(tick: Value, fast: Value, calm: Value, since: Value, alarm: Value) -> list[Value]:
    """The next entries of the last two of `watch_cells`."""
    now = np.where(fast, np.where(since < tick, since, tick), math.inf)
    # A kick can throw a stiff state out of the stiff region, so the last look counts too.
    raised = np.where(calm, math.inf, np.where(since < now, since, now))
    return [now, np.where(raised < alarm, raised, alarm)]
