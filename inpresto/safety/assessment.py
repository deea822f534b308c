"""A solved run, with the measures that a safety case asks for."""

from __future__ import annotations

from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING

from inpresto.core.errors import InputError, checked_seed, lookup, whole
from inpresto.core.rates import Spread, checked_error_factor
from inpresto.results.findings import Findings
from inpresto.results.record import ConditionInfo
from inpresto.results.top_event import Bounds, TopEvent
from inpresto.safety.alarms import Detection
from inpresto.safety.faults import Iso26262, iso_26262
from inpresto.safety.life import Life
from inpresto.safety.outcome import Outcome
from inpresto.safety.policy import Maintenance
from inpresto.safety.repair import Repairs
from inpresto.safety.uncertainty import Uncertainty
from inpresto.search.states import by_marks

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWS = 1_000_000


def _tables() -> ModuleType:
    from inpresto.safety import tables

    return tables


class Assessment(Findings):
    """The measures of a `Result` that allow for conditions, alarms and maintenance."""

    @property
    def per_hour(self) -> Bounds:
        """The expected flights that miss the requirements, over `mission_hours`.

        With no maintenance the mission is one flight, and this is the unreliability over its hours.
        """
        return self._system.per_hour

    @property
    def conditions(self) -> pd.DataFrame:
        """A row a failure condition: severity, target, lower and upper (per hour), and status.

        The status is met, missed or open. single_points counts the failures that meet it alone.
        probability_lower and probability_upper are for the whole mission, with no repair. With
        averaged trials, the sampling error of `lower` follows.
        """
        return _tables().conditions(self._conditions)

    def condition(self, name: str) -> Outcome:
        """One failure condition, with its bounds, single points, importance and cut sets."""
        return self._conditions[lookup(name, self._conditions, "failure condition")]

    @property
    def cut_sets(self) -> pd.DataFrame:
        """The minimal sets of failures that, in some order, miss the requirements.

        probability is that of the sequences made of exactly those failures, with no repair, and
        share is its part of the lower bound.
        """
        return self._system.cut_sets

    @property
    def fmea(self) -> pd.DataFrame:
        """Each failure mode with its rate and its simulated effect when it happens alone.

        With alarms or maintenance, detection names the alarms that it raises, and detected_after
        gives the seconds until the first.
        """
        table = super().fmea
        detected = self._record.alarms or self._maintenance
        return _tables().with_detection(table, self._detection) if detected else table

    @property
    def significant_latent_failures(self) -> pd.DataFrame:
        """Hidden failures that, with one other, meet a hazardous or catastrophic condition.

        Hidden means survived, with no alarm, and not declared evident. inspection_hours is NaN for
        one that is never inspected.
        """
        return _tables().significant_latent(self._conditions, self._detection, self._maintenance)

    @property
    def unsupported_declarations(self) -> list[str]:
        """The failures that are repaired as evident, though no alarm that names them is raised."""
        return self._detection.unsupported()

    @cached_property
    def _inspections(self) -> pd.DataFrame:
        return _tables().inspections(self._conditions, self._maintenance)

    @property
    def inspections(self) -> pd.DataFrame:
        """Each inspection's interval, and the longest that meets every target, in hours.

        The other intervals stay as they are. It is infinite if the inspection is not needed, and
        NaN if none is enough. limited_by names the condition that sets it.
        """
        return self._inspections.copy()

    @property
    def iso_26262(self) -> Iso26262:
        """`spfm`, `lfm` and `pmhf` for the requirements, and the `faults` that they count."""
        return iso_26262(self._system._top, self._detection, self.per_hour)

    def uncertainty(
        self, error_factor: float | None = None, *, draws: int = 10_000, seed: int = 0
    ) -> Uncertainty:
        """The spread of the results if each rate is lognormal, with its given value as the mean.

        Modes of one name and rate share a draw, unless a rate table gave them a source. Then
        those of one source do.

        Parameters
        ----------
        error_factor : float, optional
            A rate's 95th percentile over its median. It is for every rate to which no rate table
            gave an error factor. By default those are certain.
        """
        given = [
            self._record.spreads.get(key, Spread(None, "")) for key in self._record.named_rates
        ]
        if error_factor is None and not any(spread.error_factor for spread in given):
            raise InputError(
                "No rate has an error factor. Give one for all, as in uncertainty(error_factor=3), "
                "or solve with a rate table that has a column 'error factor'."
            )
        default = 1.0 if error_factor is None else checked_error_factor(error_factor)
        if whole(draws, "The number of draws") > _MOST_DRAWS:
            raise InputError(f"There are {draws:,} draws. Give {_MOST_DRAWS:,} or fewer.")
        spreads = [Spread(spread.error_factor or default, spread.source) for spread in given]
        return Uncertainty(self._system, self._conditions, spreads, draws, checked_seed(seed))

    @property
    def _has_case(self) -> bool:
        """Whether the study declares anything of a safety case."""
        return bool(self._record.conditions or self._record.alarms or self._record.maintenance)

    @cached_property
    def _uncertainty(self) -> Uncertainty | None:
        """For the outputs, if a rate table or an option gave error factors."""
        given = any(spread.error_factor for spread in self._record.spreads.values())
        return self.uncertainty() if given else None

    @cached_property
    def _maintenance(self) -> Maintenance | None:
        return Maintenance(**self._record.maintenance) if self._record.maintenance else None

    @cached_property
    def _detection(self) -> Detection:
        tree = self._record.tree
        divided = self._has_case and self._record.settings.trials
        states = by_marks(tree.parent, tree.depth, tree.rows) if divided else tree.states
        return Detection(self._record, states, self._maintenance)

    @cached_property
    def _repairs(self) -> Repairs:
        return Repairs(self._detection)

    def _outcome(self, info: ConditionInfo, top: TopEvent) -> Outcome:
        policy = self._maintenance
        life = Life(top, self._detection, self._repairs, policy) if policy else None
        return Outcome(info, top, life)

    @cached_property
    def _system(self) -> Outcome:
        top = self._top
        if self._has_case and self._detection.states is not top.states:
            top = TopEvent(self._record, self._detection.states)
        return self._outcome(ConditionInfo("requirements missed", "", None), top)

    @cached_property
    def _conditions(self) -> dict[str, Outcome]:
        found = {}
        for info in self._record.conditions:
            detection = self._detection
            if info.name in detection.limited:
                met = detection.met[:, detection.limited.index(info.name)]
                found[info.name] = self._outcome(
                    info, TopEvent(self._record, detection.states, met)
                )
            else:
                found[info.name] = Outcome(info, self._system._top, self._system._life)
        return found
