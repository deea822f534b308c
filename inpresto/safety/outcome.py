"""The measures of one failure condition, or of missing the requirements."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from inpresto.results.record import ConditionInfo
from inpresto.results.sampling import SamplingError, sampling_error
from inpresto.results.top_event import Bounds, TopEvent
from inpresto.safety import cut_sets
from inpresto.safety.conditions import status
from inpresto.safety.life import Life

if TYPE_CHECKING:
    import pandas as pd


class Outcome:
    """What `Result.condition` returns.

    Attributes
    ----------
    name, severity : str
    target : float or None
    probability : Bounds
        Of ever meeting the condition in `mission_hours`, if nothing is repaired.
    """

    def __init__(self, info: ConditionInfo, top: TopEvent, life: Life | None) -> None:
        self.name, self.severity, self.target = info
        self._top, self._life, self.probability = top, life, top.bounds

    @cached_property
    def per_hour(self) -> Bounds:
        """The expected flights in which it is met, over the hours flown."""
        if self._life:
            return self._life.per_hour()
        return Bounds(*(bound / self._top.record.mission_hours for bound in self.probability))

    @property
    def status(self) -> str:
        """Of the target: "met" if the upper bound is under it, "missed" if the lower is over it."""
        return status(self.per_hour, self.target)

    @cached_property
    def sampling_error(self) -> SamplingError | None:
        """Of the lower bound of `per_hour`; None if no trials were averaged."""
        top, hours = self._top, self._top.record.mission_hours
        if top.sampling_error is None:
            return None
        if self._life is None:
            trials, *ends = top.sampling_error
            return SamplingError(trials, *(end / hours for end in ends))
        flights = self._life.flights
        most = np.array(flights.departures)[flights.kinds].sum()
        return sampling_error(top.states.by_trial(self._life.counts.known) / hours, most / hours)

    @property
    def single_points_of_failure(self) -> list[str]:
        """The failures that meet it alone, in any trial."""
        return list(self._top.singles)

    @property
    def importance(self) -> pd.DataFrame:
        """As `Result.importance`, for its `probability`.

        With maintenance, per_hour_share is the part of `per_hour` in sequences with each mode.
        """
        from inpresto.results import tables

        if self._life is None:
            return tables.importance(self._top)
        kinds = np.arange(len(self._top.record.rates))
        shares = tables.containing(self._top, self._life.counts.known, kinds)
        return tables.importance(self._top, per_hour_share=shares)

    @cached_property
    def _cut_sets(self) -> list[cut_sets.CutSet]:
        return cut_sets.minimal(self._top)

    @property
    def cut_sets(self) -> pd.DataFrame:
        """As `Result.cut_sets`."""
        import pandas as pd

        record, sets = self._top.record, self._cut_sets
        keys = [event.key for event in record.tree.events.rated]
        probability = np.array([own.probability for own in sets])
        columns = {
            "cut_set": np.array([" & ".join(keys[n] for n in own.members) for own in sets], object),
            "order": np.array([len(own.members) for own in sets], dtype=int),
            "probability": probability,
            "share": probability / (self._top.lower or 1),
        }
        if record.settings.trials:
            columns["failing_share"] = np.array([own.share for own in sets])
        return pd.DataFrame(columns, pd.RangeIndex(1, len(sets) + 1, name="rank"))

    def __repr__(self) -> str:
        lower, upper = self.per_hour
        return f"<Condition {self.name!r}: {lower:.4e} to {upper:.4e} per hour, {self.status}>"
