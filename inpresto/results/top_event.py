"""The probability of ever reaching some states of the tree: a system's failure, or a condition."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpresto.results.record import Array, Record
from inpresto.results.sampling import SamplingError, sampling_error
from inpresto.search.states import Indices, States


class Bounds(NamedTuple):
    """A probability lies between `lower` and `upper`."""

    lower: float
    upper: float


def bounds(lower: float, truncated: float) -> Bounds:
    return Bounds(min(float(lower), 1.0), min(float(lower + truncated), 1.0))


class TopEvent:
    """It happens in the states that are `counted`: by default, the failed ones.

    The chain `ends` there, and wherever the system fails.
    """

    def __init__(
        self, record: Record, states: States | None = None, met: NDArray[np.bool_] | None = None
    ) -> None:
        self.record, self.states = record, record.tree.states if states is None else states
        self.counted = self.states.failed if met is None else met
        self.ends = self.states.failed | self.counted
        self.chain = record.tree.chain(record.rates, states, None if met is None else self.ends)
        self.solution = self.chain.solve(record.mission_hours)
        self.lower = float(self.solution.probability[self.counted].sum())
        self.bounds = bounds(self.lower, self.solution.truncated)

    @property
    def probability(self) -> Array:
        """Of being in each row at the end."""
        return self.states.by_row(self.solution.probability)

    @property
    def lost(self) -> Array:
        """The part of `probability` in which the event has happened."""
        return self.states.by_row(self.solution.probability * self.counted)

    @cached_property
    def firsts(self) -> Indices:
        """The counted states that can be reached from the root."""
        reached = np.ones(len(self.ends), dtype=bool)
        for layer in self.chain.branches.layers[1:]:
            reached[layer] = (reached & ~self.ends)[self.states.parent[layer]]
        return np.flatnonzero(reached & self.counted)

    @cached_property
    def singles(self) -> dict[str, float]:
        """The failures that bring it about alone, each with its share of the trials."""
        tree, states, shares = self.record.tree, self.states, dict[str, float]()
        found = np.flatnonzero(self.counted & (self.chain.depth == 1))
        found = found[~self.record.dependent[tree.event[states.row[found]]]]
        for state in found[np.argsort(states.row[found], kind="stable")]:
            label = tree.events.labels[tree.event[states.row[state]]]
            shares[label] = shares.get(label, 0.0) + float(states.size[state] / states.size[0])
        return shares

    @cached_property
    def slopes(self) -> Array:
        return self.chain.sensitivities(self.counted.astype(float), self.record.mission_hours)

    @cached_property
    def sampling_error(self) -> SamplingError | None:
        if not self.record.settings.trials:
            return None
        probability = self.solution.probability
        # At worst, the first failure is fatal whichever it is.
        most = min(probability[1:].sum() + self.solution.truncated, 1.0)
        return sampling_error(self.states.by_trial(probability * self.counted), most)
