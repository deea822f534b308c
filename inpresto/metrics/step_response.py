"""Metrics of a step response, as python-control's `step_info` defines them."""

import math
from dataclasses import dataclass

import numpy as np

from inpresto.core.errors import InputError, positive
from inpresto.metrics.metric import Metric, Samples


def _settled_from(response: Samples, band: float) -> int | None:
    """The sample from which a unit step stays within `band`, if it truly settles."""
    outside = np.flatnonzero(abs(response - 1) >= band)
    settled = int(outside[-1]) + 1 if outside.size else 0
    eighth = len(response) // 8
    earlier, later = np.diff(response[-3 * eighth :].reshape(3, eighth).mean(axis=1))
    ramp = 8 * abs(later) > band and 0 <= earlier / later < 1.25
    return None if ramp or settled > 0.9 * len(response) else settled


@dataclass(frozen=True, kw_only=True)
class _StepMetric(Metric):
    """`start` and `end`, in seconds into each window, bracket the response to one step."""

    start: float | None = None
    end: float | None = None

    def _span(self, time: Samples) -> slice:
        slack = 1e-6 * (time[1] - time[0])
        start = time[0] if self.start is None else self.start
        end = time[-1] if self.end is None else self.end
        span = slice(np.searchsorted(time, start - slack), np.searchsorted(time, end + slack))
        if not (time[0] - slack <= start < end <= time[-1] + slack) or len(time[span]) < 10:
            raise InputError(
                f"{self.name!r} looks from {start:g} s to {end:g} s, but a window is judged from "
                f"{time[0]:g} s to {time[-1]:g} s. Put `start` and `end` within that, "
                "at least ten steps apart."
            )
        return span


@dataclass(frozen=True, kw_only=True)
class _ShapeMetric(_StepMetric):
    """A metric of the response scaled to go from 0 to 1. It is infinite if there is no step.

    Without a reference the step ends at the last value, which must then be a settled one.
    """

    initial: float | None = None

    def measure(self, time: Samples, signal: Samples, reference: Samples) -> float:
        span = self._span(time)
        # With feedthrough, the sample at the step itself has already jumped.
        initial = signal[max(span.start - 1, 0)] if self.initial is None else self.initial
        time, signal = time[span], signal[span]
        final = signal[-1] if self.reference is None else reference[span][-1]
        if abs(final - initial) <= 1e-12 * max(abs(final), abs(initial)):
            return math.inf
        response = (signal - initial) / (final - initial)
        if self.reference is None and _settled_from(response, self._roughly) is None:
            return math.inf
        return self._of_unit_step(time - time[0], response)

    @property
    def _roughly(self) -> float:
        return 0.05

    def _of_unit_step(self, time: Samples, response: Samples) -> float:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Overshoot(_ShapeMetric):
    """How far the response passes its final value, in per cent of the step.

    The step runs from `initial` (by default the signal just before `start`) to the last value of
    `reference`. Without one it runs to the signal's own last value, and the overshoot is infinite
    unless the response settles within 5% of that.
    """

    unit: str = "%"

    def _of_unit_step(self, time: Samples, response: Samples) -> float:
        return 100 * max(float(response.max()) - 1, 0.0)


@dataclass(frozen=True, kw_only=True)
class RiseTime(_ShapeMetric):
    """Seconds from 10% to 90% of the step (see `Overshoot`); infinite if it never gets there."""

    unit: str = "s"
    _noun = "rise time"

    def _of_unit_step(self, time: Samples, response: Samples) -> float:
        if response.max() < 0.9:
            return math.inf
        return float(time[np.argmax(response >= 0.9)] - time[np.argmax(response >= 0.1)])


@dataclass(frozen=True, kw_only=True)
class SettlingTime(_ShapeMetric):
    """Seconds from `start` until the response stays within `band` x the step of its end.

    It is infinite unless the last tenth of the interval is within the band and any drift that
    would leave the band is dying away, so a ramp never counts as settled.
    """

    band: float = 0.02
    unit: str = "s"
    _noun = "settling time"

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self.band, "The settling band")

    def _of_unit_step(self, time: Samples, response: Samples) -> float:
        settled = _settled_from(response, self.band)
        return math.inf if settled is None else float(time[settled])

    @property
    def _roughly(self) -> float:
        return self.band


class SteadyStateError(_StepMetric):
    """|signal - reference| at `end`, by default the end of the window."""

    _noun = "steady-state error"

    def measure(self, time: Samples, signal: Samples, reference: Samples) -> float:
        return float(abs(signal - reference)[self._span(time)][-1])
