"""Everything that a run keeps. All else is worked out from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpresto.core.rates import Spread
from inpresto.drawing.sketch import Sketch
from inpresto.integration.scheme import Method
from inpresto.markov.hazards import Hazard
from inpresto.search.explore import Level
from inpresto.search.tree import Tree

Array = NDArray[np.float64]


class MetricInfo(NamedTuple):
    """If the limit is a band about a line, `centre` says which line.

    A limit is a requirement, unless the metric belongs to a failure `condition`.
    """

    name: str
    signal: str
    unit: str
    at_least: bool
    centre: Literal["reference", "zero", ""]
    condition: str = ""


class ConditionInfo(NamedTuple):
    """`target` is per flight hour. One with no metrics of its own is met when the system fails."""

    name: str
    severity: str
    target: float | None


class Trials(NamedTuple):
    """Every trial, in the order in which rows number them.

    `instants[trial, failure]` is in seconds into the window, with one column if all are alike.
    `sizes` is by the label of each mode whose size is drawn.
    """

    instants: Array
    seeds: list[int]
    sizes: dict[str, Array]

    def instant(self, trials: Any, failures: Any) -> Any:
        """Of the last of so many `failures`."""
        return self.instants[trials, np.maximum(failures - 1, 0) % self.instants.shape[1]]


@dataclass(frozen=True)
class Source:
    """`argument` is what the command line calls the study; empty if it was built in memory.

    `inject_between` and `trials` are the options, if any, that changed it there.
    """

    argument: str = ""
    path: str = ""
    sha256: str = ""
    inject_between: Sequence[float] | None = None
    trials: int | None = None


@dataclass(frozen=True)
class Settings:
    """Times are in seconds. `stopped_by` names the limit that cut the search short, if one did.

    `checked` says whether the single failures were simulated again with other settings. `trials`
    is the number that were averaged, if any. `drawn` gives each distribution in words, under
    "inject_at" or a mode's label.
    """

    window: float
    step: float
    inject_at: list[float]
    seeds: list[int]
    level: Level
    tolerance: float | None
    max_configurations: int | None
    time_limit: float | None
    stopped_by: str
    version: str
    method: Method
    checked: bool
    trials: int | None
    drawn: dict[str, str]


@dataclass(frozen=True, eq=False)
class Response:
    """One configuration against time. `curves` is [metric, signal or reference, sample].

    It is judged from the last of `injections` (for the failure-free run, `judged_from`) to the end.
    """

    sequence: str
    time: Array
    curves: Array
    metrics: tuple[MetricInfo, ...]
    values: Array
    limits: Array
    injections: tuple[float, ...]
    judged_from: float


@dataclass(frozen=True, eq=False)
class Record:
    """`rates` has an entry for each of `Events.rated`, and `rewards` a value a row.

    `thumbnails` holds the `Response.curves` of the first single points of failure, thinned.
    `maintenance` has the arguments of a `Maintenance`, and `spreads` is by `Event.key`.
    """

    name: str
    source: Source
    settings: Settings
    mission_hours: float
    tree: Tree
    rates: tuple[Hazard, ...]
    groups: dict[str, str]
    metrics: tuple[MetricInfo, ...]
    rewards: dict[str, Array]
    performance_levels: dict[str, float]
    sketch: Sketch
    thumbnails: Array
    warnings: list[str]
    trials: Trials
    conditions: tuple[ConditionInfo, ...]
    alarms: dict[str, list[str]]
    maintenance: dict[str, Any] | None
    spreads: dict[str, Spread]

    @property
    def named_rates(self) -> dict[str, Hazard]:
        return dict(zip((event.key for event in self.tree.events.rated), self.rates, strict=True))

    @property
    def dependent(self) -> NDArray[np.bool_]:
        """The events that cannot come first, since their only rates are `given` another failure."""
        events = self.tree.events
        given = {event.label for event in events.rated if event.given}
        rates = zip(events, self.rates, strict=False)
        return np.array([e.key in given and rate == 0 for e, rate in rates], dtype=bool)

    @property
    def single_points(self) -> NDArray[np.intp]:
        """The rows of the failures that can happen alone, and are then fatal in any trial."""
        rows = self.tree.single_points
        return rows[~self.dependent[self.tree.event[rows]]]

    def responses(self) -> dict[int, Response]:
        """Those of the single points of failure that were kept, by row."""
        responses = {}
        for row, curves in zip(self.tree.single_points.tolist(), self.thumbnails, strict=False):
            verdict = self.tree.rows[row]
            injection = float(self.trials.instant(verdict["trial"], 1))
            responses[row] = Response(
                self.tree.events.write(self.tree.sequence(row)),
                np.linspace(0.0, self.settings.window, curves.shape[-1]),
                curves.astype(float),
                self.metrics,
                verdict["values"],
                verdict["limits"],
                (injection,),
                injection,
            )
        return {row: responses[row] for row in self.single_points.tolist() if row in responses}


def thinned(curves: Array, samples: int) -> Array:
    """Fewer samples along the last axis: the two extremes of each stretch, so that peaks stay."""
    if curves.shape[-1] <= samples:
        return curves
    starts = np.linspace(0, curves.shape[-1], samples // 2, endpoint=False).astype(int)
    low, high = (extreme.reduceat(curves, starts, axis=-1) for extreme in (np.fmin, np.fmax))
    rising = curves[..., starts] <= curves[..., np.append(starts[1:], curves.shape[-1]) - 1]
    pairs = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=-1)
    return pairs.reshape(*curves.shape[:-1], -1)
