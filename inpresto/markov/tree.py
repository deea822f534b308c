"""The Markov chain of a tree of failure sequences, with one state for all that lies beyond it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from inpresto.core.errors import InputError
from inpresto.markov.collocation import Branches, pace, panels
from inpresto.markov.hazards import WEIGHTS, Array, Hazard
from inpresto.markov.uniformisation import Uniformised

_MOST_PACE = 1e4
_CHUNK = 1 << 15


class Solution(NamedTuple):
    """`exposure[state, curve]` is the integral over time of the probability times a rate's curve.

    `truncated` is the probability of having left the tree during the interval.
    """

    probability: Array
    exposure: Array
    truncated: float

    @property
    def hours(self) -> Array:
        """The expected time spent in each state."""
        return self.exposure[:, 0]


def _weighted(mask: NDArray[np.bool_], weights: Array) -> Array:
    """mask @ weights, without a copy of the whole mask in floats."""
    return np.vstack([mask[i : i + _CHUNK] @ weights for i in range(0, len(mask), _CHUNK)])


class TreeChain:
    """State 0 is the root; any other is reached from its `parent` by its `event`.

    `exits[state, event]` says which events can happen in each state. One with no child leads to
    the truncated state.
    """

    def __init__(
        self,
        parent: NDArray[np.intp],
        event: NDArray[np.intp],
        depth: NDArray[np.intp],
        exits: NDArray[np.bool_],
        rates: Sequence[Hazard],
    ) -> None:
        self.parent, self.event, self.exits = parent, event, exits
        self.unexplored = exits.copy()
        self.unexplored[parent[1:], event[1:]] = False
        curves = list(dict.fromkeys(rate for rate in rates if callable(rate)))
        self.curve = np.array([curves.index(r) + 1 if callable(r) else 0 for r in rates], dtype=int)
        self.coefficient = np.array([1.0 if callable(rate) else rate for rate in rates])
        weights = np.eye(len(curves) + 1)[self.curve] * self.coefficient[:, None]
        self.leaving = _weighted(self.unexplored, weights)
        self.constant = not curves
        self._branches = Branches(
            parent,
            [np.flatnonzero(depth == level) for level in range(depth.max() + 1)],
            np.append(0, self.curve[event[1:]]),
            np.append(0.0, self.coefficient[event[1:]] * exits[parent[1:], event[1:]]),
            _weighted(exits, weights),
            curves,
        )

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The constant rates [source, target]. The last state is the truncated one."""
        states = len(self.parent)
        sources = np.append(self.parent[1:], np.arange(states))
        targets = np.append(np.arange(1, states), np.full(states, states))
        rates = np.append(self._branches.coefficient[1:], self.leaving[:, 0])
        matrix = sparse.csr_array((rates, (sources, targets)), shape=(states + 1, states + 1))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _uniformised(self) -> Uniformised:
        return Uniformised(self.matrix)

    def solve(self, end: float, start: float = 0.0, initial: Array | None = None) -> Solution:
        """From `start` to `end` hours of mission time; by default from the root."""
        probability = self._root() if initial is None else initial
        if pace(self._branches, start, end) > _MOST_PACE:
            raise InputError(
                f"The rates would give over {_MOST_PACE:,.0f} failures in {end - start:g} h, but "
                "the method needs failures that are far apart. Check that rates are per hour; "
                "model a fast transition in the dynamics of one mode."
            )
        if self.constant:
            final, hours = self._uniformised.advance(np.append(probability, 0.0), end - start)
            return Solution(final[:-1], hours[:-1, None], float(final[-1]))
        exposure = np.zeros_like(self.leaving)
        for panel in panels(self._branches, start, end):
            inside, probability = panel.forward(probability)
            exposure += panel.exposure(inside)
        return Solution(probability, exposure, float((exposure * self.leaving).sum()))

    def branch_probabilities(self, solution: Solution, states: NDArray[np.intp]) -> Array:
        """[state, event]: the probability of leaving the tree by each unexplored branch."""
        exposure = solution.exposure[states][:, self.curve]
        return self.unexplored[states] * exposure * self.coefficient

    def sensitivities(self, worth: Array, hours: float) -> Array:
        """For each event, d(expected final worth) / d(log of its rate). Truncation is worth 0."""
        pieces = panels(self._branches, 0.0, hours)
        ends = [worth]
        for panel in pieces[:0:-1]:
            ends.append(panel.backward(ends[-1])[1])
        children = np.arange(1, len(worth))
        gained, lost = np.zeros(len(children)), np.zeros_like(self.leaving)
        probability = self._root()
        for panel in pieces:
            inside, probability = panel.forward(probability)
            prospect, _ = panel.backward(ends.pop())
            gained += (inside[self.parent[1:]] * panel.entering(children) * prospect[1:]) @ WEIGHTS
            lost += panel.exposure(inside * prospect)
        losses = [lost[self.exits[:, e], curve].sum() for e, curve in enumerate(self.curve)]
        gains = np.bincount(self.event[1:], gained, len(self.curve))
        return gains - self.coefficient * losses

    def _root(self) -> Array:
        return np.eye(1, len(self.parent))[0]
