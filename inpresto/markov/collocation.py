"""A tree-shaped chain with any rates, by Gauss collocation on one panel of time.

A state's probability is an integral of its parent's, so the tree is solved one depth at a time.
Each integrand is non-negative and is integrated at its own scale, so small probabilities keep
their relative accuracy. The same sweep run backwards gives the adjoint.

A state that is left many times over within the panel is *stiff*. It takes a discontinuous
Galerkin step on the same points, which is stable and conserves probability at any rate.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import sparse

from inpresto.markov.hazards import Curve
from inpresto.markov.piecewise import NODES, POINTS, TO_SERIES, WEIGHTS, Array

Indices = NDArray[np.intp]

#: A state that expects more failures than this in a panel is stiff.
FAILURES_A_PANEL = 3.0
_CHUNK = 2048

# From values at the points to those at the panel's ends, and to the Galerkin derivative.
_FIRST, _LAST = legendre.legval(np.array([-1.0, 1.0]), TO_SERIES).T
_ENTRY = _FIRST / WEIGHTS
_SLOPE = legendre.legval(NODES, legendre.legder(TO_SERIES)).T + np.outer(_ENTRY, _FIRST)


@cache
def _rule(points: int) -> tuple[Array, Array]:
    """Gauss weights, and the matrix from values at the points to the integral up to each."""
    nodes, weights = legendre.leggauss(points)
    to_series = np.linalg.inv(legendre.legvander(nodes, points - 1))
    return weights, np.asarray(legendre.legval(nodes, legendre.legint(to_series, lbnd=-1)))


class Branches(NamedTuple):
    """Every rate is a coefficient times one of a few curves, of which the first is 1.

    `layers` lists the states at each depth. `curve` and `coefficient` describe the rate into
    each state, and `exits[state, curve]` the total rate out of it.
    """

    parent: Indices
    layers: list[Indices]
    curve: Indices
    coefficient: Array
    exits: Array
    curves: Sequence[Curve]


class Panel:
    """`rates[curve, span, point]` is each curve at a span's points, times half its length.

    Spans in a row share a panel only if no state is stiff over all of them.
    """

    def __init__(self, tree: Branches, rates: Array) -> None:
        self.tree, self.rates = tree, rates.reshape(len(rates), -1)
        _, self._spans, points = rates.shape
        self._gauss, self._partial = _rule(points)
        self.weights = np.tile(self._gauss, self._spans)
        self.totals = self.rates @ self.weights

    def forward(self, start: Array) -> tuple[Array, Array]:
        """The probabilities at the points, and at the end."""
        tree = self.tree
        inside, end = np.empty((len(start), len(self.weights))), np.empty(len(start))
        for depth, layer in enumerate(tree.layers):
            inflow = inside[tree.parent[layer]] if depth else np.zeros_like(inside[layer])
            inflow *= self.entering(layer)
            within, last = self._advance(layer, self.rates, start[layer], inflow)
            inside[layer], end[layer] = np.maximum(within, 0.0), np.maximum(last, 0.0)
        return inside, end

    def backward(self, end: Array) -> tuple[Array, Array]:
        """From each state's final worth, its expected final worth at the points and the start."""
        tree = self.tree
        inside, start = np.zeros((len(end), len(self.weights))), np.empty(len(end))
        for depth, layer in reversed(list(enumerate(tree.layers))):
            outflow = inside[layer, ::-1].copy()
            within, start[layer] = self._advance(layer, self.rates[:, ::-1], end[layer], outflow)
            inside[layer] = within[:, ::-1]
            if depth:
                links = (np.ones(len(layer)), (tree.parent[layer], np.arange(len(layer))))
                gather = sparse.csr_array(links, shape=(len(end), len(layer)))
                inside += gather @ (inside[layer] * self.entering(layer))
        return inside, start

    def entering(self, states: Indices) -> Array:
        return self.tree.coefficient[states, None] * self.rates[self.tree.curve[states]]

    def exposure(self, inside: Array) -> Array:
        """The integral of each row of `inside` times each curve."""
        return inside @ (self.rates * self.weights).T

    def _advance(
        self, states: Indices, rates: Array, start: Array, inflow: Array
    ) -> tuple[Array, Array]:
        """Solve p' = inflow - (rate out) p for each state: p at the points, and at the end."""
        exits = self.tree.exits[states]
        failures = exits @ self.totals
        stiff = failures > FAILURES_A_PANEL * (1 + 1e-9)
        stay = np.exp(np.where(stiff[:, None], 0.0, -exits) @ self._since(rates))
        scaled = inflow / stay
        inside = self._since(scaled)
        inside += start[:, None]
        inside *= stay
        end = np.exp(-failures) * (start + scaled @ self.weights)
        if stiff.any():
            sources = inflow[stiff] + start[stiff, None] * _ENTRY
            inside[stiff] = _galerkin(exits[stiff], rates, sources)
            end[stiff] = inside[stiff] @ _LAST
        return inside, end

    def _since(self, values: Array) -> Array:
        """The integral of each row from the panel's start up to each point."""
        spans = values.reshape(-1, len(self._gauss))
        since = (spans @ self._partial).reshape(len(values), self._spans, len(self._gauss))
        if self._spans > 1:
            whole = (spans @ self._gauss).reshape(len(values), self._spans)
            since[:, 1:] += np.cumsum(whole[:, :-1], axis=1)[:, :, None]
        return since.reshape(values.shape)


def _galerkin(exits: Array, rates: Array, sources: Array) -> Array:
    """States with the same way out share a matrix, and those that are empty need none."""
    inside, live = np.zeros_like(sources), np.flatnonzero(sources.any(axis=1))
    live = live[np.lexsort(exits[live].T)]
    for first in range(0, len(live), _CHUNK):
        rows = live[first : first + _CHUNK]
        new = np.append(True, np.diff(exits[rows], axis=0).any(axis=1))
        matrices = _SLOPE + (exits[rows[new]] @ rates)[:, :, None] * np.eye(POINTS)
        inverses = np.linalg.inv(matrices)[np.cumsum(new) - 1]
        inside[rows] = (inverses @ sources[rows, :, None])[..., 0]
    return inside
