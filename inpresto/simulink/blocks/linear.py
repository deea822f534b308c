"""Parameters that linear blocks share, in continuous and discrete time."""

from typing import Any

import numpy as np

from inpresto.simulink.blocks.site import Site
from inpresto.simulink.matlab import lti
from inpresto.simulink.structure.node import UnsupportedError


def state_space(b: Site) -> lti.Matrices:
    a, drive, c, d = map(b.matrix, "ABCD")
    if not a.size:
        return np.zeros((0, 0)), np.zeros((0, d.shape[1])), np.zeros((len(d), 0)), d
    if not d.any() and d.size <= 1:
        d = np.zeros((len(c), drive.shape[1]))
    if not a.shape == (len(drive), c.shape[1]) == a.T.shape or d.shape != (len(c), drive.shape[1]):
        raise UnsupportedError("the sizes of its A, B, C and D do not fit together")
    return a, drive, c, d


def of_roots(b: Site) -> lti.Matrices:
    def polynomial(name: str) -> Any:
        roots = getattr(b.value(name), "data", None)
        if roots is None or min(roots.shape) > 1 or roots.size > 1000:
            raise UnsupportedError(f"its {name} must be one list of numbers")
        if np.iscomplexobj(coefficients := np.atleast_1d(np.poly(roots.ravel()))):
            raise UnsupportedError(f"its complex {name} are not in conjugate pairs")
        return coefficients

    return lti.canonical(b.number("Gain") * polynomial("Zeros"), polynomial("Poles"))


def initial_states(initial: Any, count: int) -> np.ndarray:
    values = np.ravel(initial)
    if values.size not in (0, 1, count):
        raise UnsupportedError(f"it has {count} states, and {values.size} initial values")
    return np.resize(values, count)
