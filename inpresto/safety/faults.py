"""Single-point and latent faults, and the metrics of ISO 26262 that count them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from inpresto.markov.hazards import Array, integrals
from inpresto.results.top_event import Bounds, TopEvent
from inpresto.safety.alarms import Detection
from inpresto.safety.cut_sets import beyond_chance, redrawn
from inpresto.safety.parts import Flags

if TYPE_CHECKING:
    import pandas as pd


class Iso26262(NamedTuple):
    """`spfm` and `lfm` are fractions, and `pmhf` is per hour: 1e-9 is one FIT.

    `faults` has a row for each mode of a healthy system: its mean rate, and the shares of that
    which are single_point, latent, detected (by an alarm) and evident (by declaration only).
    """

    spfm: float
    lfm: float
    pmhf: Bounds
    faults: pd.DataFrame


def alone(top: TopEvent, chosen: Flags) -> Array:
    """For each event, the share of the trials in which it leads from the root to a chosen state."""
    tree, states = top.record.tree, top.states
    own = np.flatnonzero(chosen & (top.chain.depth == 1))
    shares = np.bincount(tree.event[states.row[own]], states.share[own], len(tree.events))
    return shares.astype(float)


def partners(top: TopEvent) -> Flags:
    """[event, event]: the two bring the top event about together, in some order, and not alone."""
    tree, states = top.record.tree, top.states
    dependent = top.record.dependent
    firsts = np.zeros(len(top.ends) + 1, dtype=bool)
    firsts[top.firsts] = True
    singles = np.flatnonzero(tree.depth == 1)
    by_itself = np.zeros((len(tree.events), states.of.shape[1]), dtype=bool)
    by_itself[tree.event[singles]] = firsts[states.of[singles]]
    by_itself[dependent] = False
    pairs = np.unique(states.row[top.firsts[top.chain.depth[top.firsts] == 2]])
    first, second = tree.sequences[pairs, :2].T if len(pairs) else (pairs, pairs)
    lost = firsts[states.of[pairs]] & ~by_itself[second]
    spared = np.append(~top.ends, False)[states.of[pairs]] & by_itself[second] & redrawn(top)
    together = np.zeros((len(tree.events),) * 2, dtype=bool)
    together[first, second] = beyond_chance(lost.sum(axis=1), spared.sum(axis=1), 2)
    together[dependent] = False
    return together | together.T


def iso_26262(top: TopEvent, detection: Detection, per_hour: Bounds) -> Iso26262:
    """What was not simulated counts against the system, so that neither metric is too high."""
    import pandas as pd

    record, events = top.record, top.record.tree.events
    hours, healthy = record.mission_hours, np.flatnonzero(record.tree.exits[0]).tolist()
    rates = np.array([integrals(record.rates[n], np.array([0, hours]))[0] / hours for n in healthy])
    unknown, raised = top.chain.unexplored, detection.raised.any(axis=1)
    paired = partners(top).any(axis=1) | (alone(top, unknown.sum(axis=1) > 0) > 0)
    paired |= unknown[top.chain.depth == 1].any(axis=0)
    shares = {
        "single_point": (alone(top, top.counted) + unknown[0])[healthy],
        "latent": (alone(top, detection.hidden & ~top.ends) * paired)[healthy],
        "detected": alone(top, raised & ~top.ends)[healthy],
        "evident": alone(top, detection.evident & ~raised & ~top.ends)[healthy],
    }
    total, single, latent = rates.sum(), rates @ shares["single_point"], rates @ shares["latent"]
    names = {
        "component": [events[number].component for number in healthy],
        "mode": [events[number].mode for number in healthy],
    }
    return Iso26262(
        float(max(1 - single / total, 0.0)) if single else 1.0,
        float(max(1 - latent / (total - single), 0.0)) if latent else 1.0,
        per_hour,
        pd.DataFrame(names | {"rate": rates} | shares),
    )
