"""A tree-shaped chain with any rates, by Gauss collocation on panels of time.

A state's probability is an integral of its parent's, so the tree is solved one depth at a time.
Each integrand is non-negative and is integrated at its own scale, so small probabilities keep
their relative accuracy. The same sweep run backwards gives the adjoint.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import sparse

from inpresto.core.rates import Weibull
from inpresto.markov.hazards import NODES, TO_SERIES, WEIGHTS, Array, Tabulated, breaks_of, points

# From values at the points to the integral from the panel's start up to each point.
_SINCE = legendre.legval(NODES, legendre.legint(TO_SERIES, lbnd=-1))
_UNTIL = WEIGHTS[:, None] - _SINCE
_FAILURES_A_PANEL = 3.0


class Branches(NamedTuple):
    """Every rate is a coefficient times one of a few curves, of which the first is 1.

    `layers` lists the states at each depth. `curve` and `coefficient` describe the rate into
    each state, and `exits[state, curve]` the total rate out of it.
    """

    parent: NDArray[np.intp]
    layers: list[NDArray[np.intp]]
    curve: NDArray[np.intp]
    coefficient: Array
    exits: Array
    curves: Sequence[Weibull | Tabulated]


class Panel:
    def __init__(self, tree: Branches, start: float, end: float) -> None:
        self.tree, times = tree, points(start, end)
        #: Each curve at each point, times half the panel's length.
        self.rates = np.array([np.ones_like(times), *(curve(times) for curve in tree.curves)])
        self.rates *= (end - start) / 2

    def forward(self, start: Array) -> tuple[Array, Array]:
        """The probabilities at the points, and at the end."""
        tree = self.tree
        inside, end = np.empty((len(start), len(NODES))), np.empty(len(start))
        for depth, layer in enumerate(tree.layers):
            stay = np.exp(-tree.exits[layer] @ (self.rates @ _SINCE))
            inflow = inside[tree.parent[layer]] * self.entering(layer) / stay if depth else 0 * stay
            inside[layer] = np.maximum(stay * (start[layer, None] + inflow @ _SINCE), 0.0)
            end[layer] = self._staying(layer) * (start[layer] + inflow @ WEIGHTS)
        return inside, end

    def backward(self, end: Array) -> tuple[Array, Array]:
        """From each state's final worth, its expected final worth at the points and the start."""
        tree = self.tree
        inside, start = np.zeros((len(end), len(NODES))), np.empty(len(end))
        for depth, layer in reversed(list(enumerate(tree.layers))):
            stay = np.exp(-tree.exits[layer] @ (self.rates @ _UNTIL))
            outflow = inside[layer] / stay
            inside[layer] = stay * (end[layer, None] + outflow @ _UNTIL)
            start[layer] = self._staying(layer) * (end[layer] + outflow @ WEIGHTS)
            if depth:
                links = (np.ones(len(layer)), (tree.parent[layer], np.arange(len(layer))))
                gather = sparse.csr_array(links, shape=(len(end), len(layer)))
                inside += gather @ (inside[layer] * self.entering(layer))
        return inside, start

    def entering(self, states: NDArray[np.intp]) -> Array:
        return self.tree.coefficient[states, None] * self.rates[self.tree.curve[states]]

    def exposure(self, inside: Array) -> Array:
        """The integral of each row of `inside` times each curve."""
        return inside @ (self.rates * WEIGHTS).T

    def _staying(self, states: NDArray[np.intp]) -> Array:
        return np.exp(-self.tree.exits[states] @ (self.rates @ WEIGHTS))


def _spans(tree: Branches, start: float, end: float) -> Iterator[tuple[float, float, float]]:
    """Smooth spans of time, each with a bound on the failures expected in it from any state."""
    fastest = tree.exits.max(axis=0)
    for first, last in pairwise(breaks_of(tree.curves, start, end)):
        yield first, last, 2 * float((fastest @ Panel(tree, first, last).rates).max())


def pace(tree: Branches, start: float, end: float) -> float:
    """How many times the fastest state could be left. The work grows with it."""
    return sum(failures for _, _, failures in _spans(tree, start, end))


def panels(tree: Branches, start: float, end: float) -> list[Panel]:
    return [
        Panel(tree, *piece)
        for first, last, failures in _spans(tree, start, end)
        for piece in pairwise(np.linspace(first, last, 2 + int(failures / _FAILURES_A_PANEL)))
    ]
