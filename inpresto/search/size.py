"""Refuse a search that is too large, before it starts."""

import dataclasses
from itertools import count

import numpy as np

from inpresto.core.errors import InputError
from inpresto.core.events import Events
from inpresto.engine import verdicts
from inpresto.search.judge import Judge

#: A run of this many configurations needs a few gigabytes and writes a gigabyte of files.
LIMIT = 2_000_000
_MOST_TRIALS_KEPT = 128_000_000
_SAMPLE = 128


def limit(judge: Judge) -> int:
    """The most configurations in a search, unless the user gives another."""
    return min(LIMIT, _MOST_TRIALS_KEPT // max(judge.simulator.timing.averaged, 1))


def _estimate(events: Events, deepest: int | None, judge: Judge | None) -> float:
    """Follow a random sample down the tree (after Knuth, 1975). With no judge, none fails."""
    random = np.random.default_rng(0)
    sample = np.zeros((1, 0), dtype=int)
    total = alive = survival = 1.0
    for depth in count(1):
        parents, following = np.nonzero(events.enabled(sample))
        if depth > (len(events) + 1 if deepest is None else deepest) or not len(parents):
            break
        layer = alive * len(parents) / len(sample)
        total += layer
        chosen = random.permutation(len(parents))[:_SAMPLE]
        sample = np.column_stack([sample[parents[chosen]], following[chosen]])
        if judge and total <= limit(judge) and depth != deepest:
            survived = verdicts.survived(judge(sample, "Estimating the size")).any(axis=1)
            sample, survival = sample[survived], float(survived.mean())
        alive = layer * survival
        if total > 1e100:
            break
    return total


def too_large(size: float, most: int) -> InputError:
    about = f"{float(f'{size:.2g}'):,.0f}" if size < 1e9 else f"{size:.0e}".replace("+", "")
    return InputError(
        f"This search would simulate about {about} configurations, and the limit is {most:,}. "
        "Use --tolerance (0.01, say), which follows only the probable branches; or a lower "
        "--level; or set your own limit with --max-configurations."
    )


def check_size(judge: Judge, deepest: int | None) -> None:
    events, judge = judge.simulator.events, dataclasses.replace(judge, checkpoint=None)
    most = limit(judge)
    if (
        _estimate(events, deepest, None) > most
        and (size := _estimate(events, deepest, judge)) > most
    ):
        raise too_large(size, most)
