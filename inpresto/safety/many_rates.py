"""One tree solved for thousands of sets of rates.

Each rate belongs to a *group*, and `factors[draw, group]` multiplies all the rates of one.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from inpresto.markov.hazards import Array, Hazard, scaled
from inpresto.markov.uniformisation import poisson
from inpresto.results.top_event import TopEvent
from inpresto.safety.life import Counts
from inpresto.search.states import Indices

Solver = Callable[[Sequence[Hazard]], Counts]

#: The shares by which `approximated` may miss a tested lower bound, at first and at last.
_CLOSE, _TOLERANCE = 0.003, 0.03
_TESTED = (0.05, 0.5, 0.95, 0.99)
_KNOTS = (0, 0.001, 0.004, 0.01, 0.02, 0.04, 0.08, 0.16, 0.35, 0.65, 1)
_MOST_JUMPS = 2000
_AT_ONCE = 1 << 16


class Drawn(NamedTuple):
    """The bounds, with an entry a draw."""

    lower: Array
    upper: Array


def unrepaired(top: TopEvent, groups: Indices, factors: Array) -> Drawn | None:
    """Exact, with constant rates and no repair. None if that is not so, or it would take long."""
    if not top.chain.constant:
        return None
    parent, group, entering, exits, leaving, counted = _lumped(top, groups, factors.shape[1])
    hours, depth = top.record.mission_hours, int(top.chain.depth.max()) + 1
    paces = 1.0625 * factors @ exits.max(axis=0)
    if paces.max() * hours > _MOST_JUMPS:
        return None
    lower, truncated = np.zeros((2, len(factors)))
    order = np.argsort(paces)
    for own in np.array_split(order, min(len(order) * len(parent) // _AT_ONCE + 1, len(order))):
        if not (pace := paces[own].max()):
            continue
        rates, weights = factors[own].T / pace, poisson(pace * hours)
        stay, inflow = 1 - exits @ rates, entering[:, None] * rates[group]
        tails = np.append(np.cumsum(weights[::-1])[::-1][1:], 0.0)
        term = np.zeros_like(stay)
        term[0] = 1.0
        for number, (weight, tail) in enumerate(zip(weights, tails, strict=True)):
            lower[own] += weight * (counted @ term)
            truncated[own] += tail * ((leaving.T @ term) * rates).sum(axis=0)
            if number >= depth and tail <= 1e-9 * tails[depth - 1]:
                break
            arriving = term[parent]
            arriving *= inflow
            term *= stay
            term += arriving
    return Drawn(np.minimum(lower, 1.0), np.minimum(lower + truncated, 1.0))


def _lumped(top: TopEvent, groups: Indices, count: int) -> tuple[Any, ...]:
    """Merge the states whose probabilities stay in proportion, whatever the factors.

    Returns for each class: its parent, the group and rate of the way in, the rates out and out of
    the tree by group, and the part of it that is counted.
    """
    chain = top.chain
    by_group = sparse.csr_array(
        (chain.coefficient, (np.arange(len(groups)), groups)), (len(groups), count)
    )
    exits, leaving = (
        (sparse.csr_array(own) @ by_group).toarray() for own in (chain.exits, chain.truncating)
    )
    way_out = np.unique(np.round(exits / (exits.max() or 1), 13), axis=0, return_inverse=True)[
        1
    ].ravel()
    group = np.append(groups, 0)[chain.rate]
    kind, weight = np.zeros(len(exits), dtype=np.intp), np.eye(1, len(exits))[0]
    examples, entering = [0], [0.0]
    for layer in chain.branches.layers[1:]:
        keys = np.column_stack([kind[chain.parent[layer]], group[layer], way_out[layer]])
        _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        flow = weight[chain.parent[layer]] * chain.branches.coefficient[layer]
        total = np.bincount(which := which.ravel(), flow)
        kind[layer], weight[layer] = len(examples) + which, flow / np.where(total, total, 1)[which]
        examples, entering = [*examples, *layer[first]], [*entering, *total]
    mean = sparse.csr_array((weight, (kind, np.arange(len(kind)))))
    parent = kind[np.maximum(chain.parent[examples], 0)]
    return (
        parent,
        group[examples],
        np.array(entering),
        exits[examples],
        mean @ leaving,
        mean @ top.counted,
    )


def exactly(top: TopEvent, solve: Solver, groups: Indices, factors: Array) -> Drawn:
    known, unknown = np.array(
        [[part.sum() for part in _at(top, solve, groups, f)] for f in factors]
    ).T
    return Drawn(known, known + unknown)


def approximated(top: TopEvent, solve: Solver, groups: Indices, factors: Array) -> Drawn | None:
    """From a few full solutions, or None if that fails a test on some of the draws.

    What a sequence contributes is in proportion to the factors of its own failures. Beyond that it
    is only thinned by other failures, or fed by them, and a solution for each group measures how
    much. Where thinning is strong it is not exponential, and further solutions give its curve.
    """
    count = factors.shape[1]
    paths = np.sort(np.append(groups, count)[top.chain.paths(np.arange(len(top.ends)))], axis=1)
    sets, term = np.unique(paths, axis=0, return_inverse=True)
    powers = (sets[:, :, None] == np.arange(count)).sum(axis=1)
    probes = np.vstack([np.ones(count), 1 + np.eye(count)])
    solved = [
        [np.bincount(term.ravel(), own) for own in _at(top, solve, groups, f)] for f in probes
    ]
    parts, thinning = np.swapaxes(
        [_extended(own, powers, factors) for own in np.swapaxes(solved, 0, 1)], 0, 1
    )

    def exact(draws: Indices) -> Array:
        return np.array(
            [[own.sum() for own in _at(top, solve, groups, f)] for f in factors[draws]]
        ).T

    def at(values: Array, shares: Sequence[float]) -> Indices:
        return np.argsort(values)[(np.array(shares) * (len(values) - 1)).astype(int)]

    tests = np.unique([at(own, _TESTED) for own in np.cumsum(parts, axis=0)])
    truth = exact(tests)
    if not np.allclose(parts[0, tests], truth[0], rtol=_CLOSE, atol=0):
        knots = at(thinning[0], _KNOTS)
        with np.errstate(all="ignore"):
            errors = np.nan_to_num(np.log(exact(knots)[0] / parts[0, knots]), posinf=0, neginf=0)
        parts[0] *= np.exp(np.interp(thinning[0], thinning[0, knots], errors))
        if not np.allclose(parts[0, tests], truth[0], rtol=_TOLERANCE, atol=0):
            return None
    # The gap is raised until it is too small in no tested draw, so a target is not met by error.
    short = truth[1] / np.where(parts[1, tests] > 0, parts[1, tests], np.inf)
    return Drawn(parts[0], parts[0] + parts[1] * max(short.max(), 1.0))


def _extended(solved: Array, powers: Indices, factors: Array) -> tuple[Array, Array]:
    """For each draw, the sum of the terms and the mean exponent of their thinning.

    `solved` is [probe, term]: with no factor, then with each doubled in turn.
    """
    used = solved[0] > 0
    base, powers = solved[0, used], powers[used].T
    ratios = solved[1:, used] / base / 2.0**powers
    thinned, fed = np.log(np.clip(ratios, 1e-300, 1)), np.maximum(ratios - 1, 0)
    with np.errstate(over="ignore"):
        values = [
            (np.exp(np.log(own) @ powers + (own - 1) @ thinned) * (1 + (own - 1) @ fed)) @ base
            for own in np.array_split(factors, len(factors) * len(base) // (16 * _AT_ONCE) + 1)
        ]
    return np.maximum(np.concatenate(values), 0.0), (factors - 1) @ thinned @ base / (
        base.sum() or 1
    )


def _at(top: TopEvent, solve: Solver, groups: Indices, factors: Array) -> Counts:
    return solve(
        [scaled(r, f) for r, f in zip(top.record.rates, factors[groups].tolist(), strict=True)]
    )
