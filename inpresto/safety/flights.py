"""What one flight does to the probabilities of the states."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import matmul
from typing import NamedTuple

import numpy as np
from scipy import sparse

from inpresto.markov.hazards import Array, Hazard, integrals
from inpresto.markov.tree import TreeChain
from inpresto.markov.uniformisation import MARGIN, poisson
from inpresto.results.top_event import TopEvent
from inpresto.safety.parts import Flags
from inpresto.safety.policy import whole_flights
from inpresto.search.states import Indices

#: Flights whose rates differ by less than this share are taken as alike.
_ALIKE = 0.04
_MOST_KINDS = 400
_PIECES = 64


class Flights(NamedTuple):
    """A life of flights. Those of one kind have the same matrix [state at start, state at end].

    After the n states come n more, for having left the tree from each. `departures` is, for each
    kind, the failures that a healthy system expects in it.
    """

    kinds: Indices
    matrices: list[sparse.csr_array]
    departures: list[float]


def flights(
    top: TopEvent, rates: Sequence[Hazard], flight_hours: float, coarseness: int = 1
) -> Flights:
    """Rates that vary are held at their means over pieces of a flight, and over like flights.

    `coarseness` multiplies the length of the pieces, and the spread among like flights.
    """
    life, chain = top.record.mission_hours, top.record.tree.chain(rates, top.states, top.ends)
    count = whole_flights(life, flight_hours)
    count += life > count * flight_hours * (1 + 1e-9)  # A last, shorter flight.
    curves = chain.branches.curves
    pieces = max(2 * max(_PIECES // count, 1) // coarseness, 1) if curves else 1
    lengths = np.minimum(flight_hours, life - np.arange(count) * flight_hours)
    offsets = lengths[:, None] * np.arange(pieces) / pieces
    times = np.append(np.arange(count)[:, None] * flight_hours + offsets, life)
    means = np.array([integrals(curve, times) / np.diff(times) for curve in curves])
    means = means.reshape(len(curves), count, pieces)
    kinds = _kinds(means, lengths < flight_hours * (1 - 1e-9), coarseness)
    matrices, departures, depth = [], [], int(chain.depth.max()) + 1
    for kind in range(kinds.max() + 1):
        held = np.vstack([np.ones(pieces), means[:, kinds == kind].mean(axis=1)])
        exposures = held.T * lengths[kinds == kind].mean() / pieces
        matrices.append(
            reduce(matmul, (_exponential(_rates(chain, own), depth) for own in exposures))
        )
        departures.append(float(exposures.sum(axis=0) @ chain.branches.exits[0]))
    return Flights(kinds, matrices, departures)


def _kinds(means: Array, short: Flags, widening: int) -> Indices:
    """`means` is [curve, flight, piece]."""
    if not len(means):
        return np.unique(short, return_inverse=True)[1]
    # A rate far under its own average hardly counts.
    floor = 0.02 * means.mean(axis=(1, 2), keepdims=True) + 1e-300
    logs = np.hstack(list(np.log(means + floor)))

    def at(width: float) -> Indices:
        keys = np.column_stack([np.floor(logs / width), short])
        # Neighbours are mostly alike, and sorting rows is slow.
        new = np.append(True, np.diff(keys, axis=0).any(axis=1))
        return np.unique(keys[new], axis=0, return_inverse=True)[1].ravel()[np.cumsum(new) - 1]

    width = _ALIKE
    while at(width).max() >= _MOST_KINDS:
        width *= 1.5
    return at(width * widening)


def _rates(chain: TreeChain, exposure: Array) -> sparse.csr_array:
    """Times the length of a piece, over which each of the chain's curves has this integral."""
    size, ways = len(chain.parent), chain.branches
    places = np.append(chain.parent[1:], np.arange(size)), np.arange(1, 2 * size)
    values = np.append((ways.coefficient * exposure[ways.curve])[1:], chain.leaving @ exposure)
    matrix = sparse.csr_array((values, places), shape=(2 * size, 2 * size))
    matrix.eliminate_zeros()
    return matrix


def _exponential(rates: sparse.csr_array, depth: int) -> sparse.csr_array:
    """Of a generator given by its off-diagonal `rates`, with no path longer than `depth`.

    It sums and squares non-negative terms only, so small probabilities keep their accuracy.
    """
    exits = rates.sum(axis=1)
    term = sparse.eye_array(len(exits), format="csr")
    if not (pace := MARGIN * exits.max()):
        return term
    squarings = max(math.ceil(math.log2(pace)), 0)
    jump = sparse.csr_array(rates / pace + sparse.diags_array(1 - exits / pace))
    weights = poisson(pace / 2**squarings)
    total = weights[0] * term
    for number, weight in enumerate(weights[1:], start=1):
        if number > depth and weight <= 1e-17 * weights[min(depth, len(weights) - 1)]:
            break
        term = term @ jump
        total = total + weight * term
    for left in reversed(range(squarings)):
        total = total @ total
        # Squaring would double the rounding of a diagonal entry each time.
        total.setdiag(np.exp(-exits / 2**left))
    return total
