"""Long-run behaviour by the state elimination of Grassmann, Taksar and Heyman (GTH).

It never subtracts, so each result keeps its relative accuracy however stiff the chain is.
Every function takes the off-diagonal rates as a sparse matrix.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from inpresto.core.errors import InputError
from inpresto.markov.states import Array

Indices = NDArray[np.intp]

_MOST_STATES = 10_000
_BLOCK = 64


def reachable(rates: sparse.csr_array, start: Array) -> Indices:
    steps = csgraph.dijkstra(rates, indices=np.flatnonzero(start), unweighted=True, min_only=True)
    return np.flatnonzero(np.isfinite(steps))


def closed_classes(rates: sparse.csr_array) -> list[Indices]:
    """The sets of states that lead to one another and nowhere else."""
    count, labels = csgraph.connected_components(rates, connection="strong")
    sources, targets = rates.nonzero()
    leaky = labels[sources[labels[sources] != labels[targets]]]
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    closed = [members[label] for label in np.setdiff1d(np.arange(count), leaky)]
    return sorted(closed, key=lambda states: states[0])


def hours_within(rates: sparse.csr_array, start: Array, inside: Indices) -> Array:
    """Expected hours in each of the states `inside` before leaving them, which must be sure."""
    rows = rates[inside]
    outside = np.ones(len(start))
    outside[inside] = 0
    # Send whatever leaves to a new first state, and from there back to the start. Long-run
    # probabilities are then in the ratio of the hours spent in one round.
    loop = sparse.block_array(
        [
            [None, sparse.csr_array(start[None, inside])],
            [sparse.csr_array((rows @ outside)[:, None]), rows[:, inside]],
        ]
    )
    weights = _balance(loop)
    with np.errstate(all="ignore"):
        return _in_range(weights[1:] / weights[0])


def limit(rates: sparse.csr_array, start: Array) -> Array:
    """The distribution that the chain tends to from `start`."""
    classes = closed_classes(rates)
    passing = np.setdiff1d(reachable(rates, start), np.concatenate(classes))
    arrivals = start.copy()
    if len(classes) == 1:
        arrivals[classes[0]] = start.sum() / len(classes[0])
    elif passing.size:
        arrivals += hours_within(rates, start, passing) @ rates[passing]
    result = np.zeros_like(start)
    for states in classes:
        if share := arrivals[states].sum():
            weights = _balance(rates[states][:, states]) if len(states) > 1 else np.ones(1)
            result[states] = share * weights / weights.sum()
    return result


def _balance(rates: sparse.sparray) -> Array:
    """Weights in proportion to the stationary distribution of an irreducible chain."""
    size = rates.shape[0]
    if size > _MOST_STATES:
        raise InputError(
            f"A long-run result is needed over {size:,} states, and the limit is "
            f"{_MOST_STATES:,}. Lump states that behave alike, or ask about a finite time."
        )
    flow, exits = rates.toarray(), np.ones(size)
    with np.errstate(all="ignore"):
        for stop in range(size, 1, -_BLOCK):
            first = max(stop - _BLOCK, 1)
            for k in range(stop - 1, first - 1, -1):
                exits[k] = flow[k, :k].sum()
                flow[k, :k] /= exits[k]
                flow[first:k, :k] += np.outer(flow[first:k, k], flow[k, :k])
                flow[:first, first:k] += np.outer(flow[:first, k], flow[k, first:k])
            # The states below the block are updated once, and only those that lead into it.
            into = np.flatnonzero(flow[:first, first:stop].any(axis=1))
            flow[into, :first] += flow[into, first:stop] @ flow[first:stop, :first]
        weights = np.ones(size)
        for k in range(1, size):
            weights[k] = weights[:k] @ flow[:k, k] / exits[k]
            if weights[k] > 1:
                weights[: k + 1] /= weights[k]
    return _in_range(weights)


def _in_range(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise InputError(
            "The chain's long-run figures span more than floating point can hold (1e308). "
            "Leave out the states that are all but unreachable, or ask about a finite time."
        )
    return values
