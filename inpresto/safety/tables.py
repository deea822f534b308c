"""The tables of a safety case."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from inpresto.safety import intervals
from inpresto.safety.alarms import Detection
from inpresto.safety.faults import alone, partners
from inpresto.safety.outcome import Outcome
from inpresto.safety.policy import Maintenance

_SERIOUS = ("hazardous", "catastrophic")


def conditions(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    columns = ["severity", "target", "lower", "upper", "status", "single_points"]
    columns += ["probability_lower", "probability_upper"]
    if any(own.sampling_error for own in outcomes.values()):
        columns += ["standard_error", "sampling_low", "sampling_high"]
    rows = [
        [
            *(own.severity, own.target or np.nan, *own.per_hour, own.status),
            *(len(own.single_points_of_failure), *own.probability, *(own.sampling_error or ())[1:]),
        ]
        for own in outcomes.values()
    ]
    return pd.DataFrame(rows, pd.Index(list(outcomes), name="condition"), columns)


def rule_breakers(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """The failures that meet a catastrophic condition alone, which by custom none may."""
    rows = [
        (name, failure, share)
        for name, own in outcomes.items()
        if own.severity == "catastrophic"
        for failure, share in own._top.singles.items()
    ]
    return pd.DataFrame(rows, columns=["condition", "failure", "failing_share"])


def significant_latent(
    outcomes: Mapping[str, Outcome], detection: Detection, maintenance: Maintenance | None
) -> pd.DataFrame:
    labels, parts = detection.record.tree.events.labels, detection.parts
    hours = np.full(len(labels), np.nan)
    for name, interval in (maintenance.inspections if maintenance else {}).items():
        inspected = parts.mended(parts.named([name], "`inspections`"))
        hours[inspected] = np.fmin(hours[inspected], interval)
    rows = []
    for name, own in outcomes.items():
        if own.severity in _SERIOUS:
            hidden, pairs = alone(own._top, detection.hidden & ~own._top.ends), partners(own._top)
            hidden[detection.record.dependent] = 0.0
            for event in np.flatnonzero((hidden > 0) & pairs.any(axis=1)):
                others = list(
                    dict.fromkeys(labels[other] for other in np.flatnonzero(pairs[event]))
                )
                rows.append((labels[event], name, hours[event], others))
    return pd.DataFrame(rows, columns=["failure", "condition", "inspection_hours", "together_with"])


def inspections(outcomes: Mapping[str, Outcome], maintenance: Maintenance | None) -> pd.DataFrame:
    targets = {
        n: (own._life, own.target) for n, own in outcomes.items() if own._life and own.target
    }
    given = maintenance.inspections if maintenance else {}
    rows = [
        (hours, *(intervals.longest(name, targets) if targets else (np.inf, "")))
        for name, hours in given.items()
    ]
    columns = ["interval_hours", "longest_hours", "limited_by"]
    return pd.DataFrame(rows, pd.Index(list(given), name="inspection"), columns)


def with_detection(fmea: pd.DataFrame, detection: Detection) -> pd.DataFrame:
    record, states = detection.record, detection.states
    signals, found = np.array(list(record.alarms), dtype=object), []
    for row in fmea["id"].fillna(-1).tolist():
        own = np.unique(states.of[row][states.of[row] >= 0])
        raised, counts = detection.raised[own], states.size[own]
        if row < 0:
            found.append(("", np.nan, np.nan))
        elif (ever := raised.any(axis=0)).any():
            share = counts[raised.any(axis=1)].sum() / counts.sum()
            found.append(
                ("; ".join(signals[ever]), record.tree.rows["alarmed"][row][ever].min(), share)
            )
        else:
            found.append(("declared evident" if detection.evident[row] else "none", np.nan, 0.0))
    columns = ["detection", "detected_after", "detected_share"]
    added = pd.DataFrame(found, fmea.index, columns).iloc[:, : 2 + bool(record.settings.trials)]
    place = fmea.columns.get_loc("missed_after") + 1
    return pd.concat([fmea.iloc[:, :place], added, fmea.iloc[:, place:]], axis=1)
