"""Several designs side by side."""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import pandas as pd

from inpresto.results.findings import Findings


def _origins(findings: Findings) -> dict[str, str]:
    """Each single point of failure with its component's group."""
    record = findings._record
    events = [record.tree.events[event] for event in record.tree.event[record.single_points]]
    return {
        event.label: "common cause" if event.effects else record.groups[event.component] or "other"
        for event in events
    }


def _sampling(findings: Findings) -> dict[str, float]:
    error = findings.sampling_error or (0, math.nan, math.nan, math.nan)
    names = "trials", "standard_error", "sampling_low", "sampling_high"
    return dict(zip(names, error, strict=True))


def overview(designs: Mapping[str, Findings]) -> pd.DataFrame:
    counts = {name: Counter(_origins(findings).values()) for name, findings in designs.items()}
    groups = sorted({group for count in counts.values() for group in count})
    sampled = any(findings.sampling_error for findings in designs.values())
    rows = [
        {
            "study": name,
            "components": len(findings._record.groups),
            "failure_modes": len(set(findings._record.tree.events.labels)),
            "mission_hours": findings.mission_hours,
            "states": findings.states,
            "lower": findings.unreliability.lower,
            "upper": findings.unreliability.upper,
            **(_sampling(findings) if sampled else {}),
            "single_points": counts[name].total(),
        }
        | {f"single_points: {group}": counts[name][group] for group in groups}
        for name, findings in designs.items()
    ]
    return pd.DataFrame(rows).set_index("study")


def changes(designs: Mapping[str, Findings]) -> pd.DataFrame:
    """What became of the single points of failure from each design to the next."""
    rows = []
    for (before, old), (after, new) in pairwise(designs.items()):
        for own, other, change in ((old, new, "removed"), (new, old, "added")):
            tree, there = other._record.tree, _origins(other)
            simulated = {tree.events.labels[event] for event in tree.event[tree.depth == 1]}
            for failure, origin in _origins(own).items():
                if failure in there:
                    continue
                if failure in simulated:
                    how = "now survived" if own is old else "was survived"
                elif failure not in tree.events.labels:
                    how = "no such failure now" if own is old else "new failure mode"
                else:
                    continue
                rows.append((before, after, change, failure, origin, how))
    return pd.DataFrame(rows, columns=["from", "to", "change", "failure", "origin", "how"])
