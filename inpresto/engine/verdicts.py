"""The row that a simulation gives each configuration."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.void]

#: In a row's `missed`, which otherwise is the number of a metric.
NOTHING, OVERFLOW = -1, -2


def row_type(metrics: int) -> np.dtype[np.void]:
    """All but `failing_share` describe the worst `trial`. `missed_after` is in seconds."""
    return np.dtype(
        [
            ("values", "<f8", (metrics,)),
            ("limits", "<f8", (metrics,)),
            ("severity", "<f8"),
            ("missed", "<i4"),
            ("missed_after", "<f8"),
            ("trial", "<i4"),
            ("failing_share", "<f8"),
        ]
    )


def failed(rows: Rows) -> NDArray[np.bool_]:
    return rows["severity"] > 1


def fractions(rows: Rows, at_least: Sequence[bool]) -> NDArray[np.float64]:
    """Each metric as a fraction of its limit: 0 if it has no limit, infinite if it is NaN."""
    values, limits = rows["values"], rows["limits"]
    with np.errstate(all="ignore"):
        fraction = np.where(at_least, limits / np.maximum(values, 0.0), values / limits)
    fraction = np.where(np.isnan(fraction), np.inf, np.maximum(fraction, 0.0))
    return np.where(np.isnan(limits), 0.0, fraction)


def reasons(rows: Rows, metrics: Sequence[str]) -> NDArray[np.object_]:
    """What each row missed, in words."""
    return np.array([*metrics, "overflow or NaN", ""], dtype=object)[rows["missed"]]


def worst(trials: Sequence[Rows]) -> Rows:
    """The most severe trial decides."""
    stacked = np.stack(trials)
    trial = stacked["severity"].argmax(axis=0)
    rows = stacked[trial, np.arange(len(trial))]
    rows["trial"], rows["failing_share"] = trial, failed(stacked).mean(axis=0)
    return rows
