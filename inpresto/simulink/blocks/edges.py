"""The rules by which a signal triggers a subsystem or resets a state."""

from typing import Any

import numpy as np

from inpresto.simulink.blocks import timing
from inpresto.simulink.blocks.site import Site
from inpresto.simulink.formulas import terms

EDGES = ("rising", "falling", "either")


def crossing(b: Site, u: Any, kind: str, start: float = np.nan) -> Any:
    """1 when `u` reaches, leaves or crosses zero. To go on from zero, just after reaching it, is
    no second edge. With no sign to `start` from, the first sample is none."""
    sign = np.sign(u)
    before, landed = b.delayed(sign, start), b.state(np.zeros(np.shape(u)))
    change = terms.choose(sign > before, 1.0, terms.choose(sign < before, -1.0, 0.0))
    fresh = terms.choose(change == landed.value, 0.0, change)
    landed.next = terms.choose(sign == 0, change, 0.0)
    return {"rising": fresh > 0, "falling": fresh < 0, "either": fresh != 0}[kind]


def reset_signal(b: Site, u: Any, kind: str) -> Any:
    """For an Integrator, a Delay or a filter. "level" also resets as `u` returns to zero."""
    if kind in EDGES:
        return crossing(b, u, kind) * b.hit(timing.CONTINUOUS)
    level = timing.held(terms.truth(u))
    if kind == "level":
        return terms.either(level, b.delayed(level, 0.0))
    return level


def sampled_reset(b: Site, u: Any, kind: str) -> Any:
    """For a Discrete-Time Integrator, whose edges are between positive and not positive."""
    if kind not in EDGES:
        return reset_signal(b, u, kind)
    positive = 1.0 * (u > 0)
    change = positive - b.delayed(positive, np.nan)
    return {"rising": change > 0, "falling": change < 0, "either": np.abs(change) > 0}[kind]
