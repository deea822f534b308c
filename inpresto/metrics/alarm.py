"""How soon a signal is raised. It is measured as a metric is, but is no part of the public ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inpresto.metrics.metric import Samples, Streaming, Times
from inpresto.model.clock import Value


@dataclass(frozen=True, kw_only=True)
class Alarm(Streaming):
    """The seconds until any element is first not zero; infinite if none ever is."""

    at_least: bool = True  # Of a vector, the least time counts.
    _takes_reference = False
    _accumulators = 2

    def _accumulate(self, kept: Value, signal: Value, reference: Value) -> Sequence[Value]:
        raised = np.where(abs(signal) > 0, 1.0, kept[0])
        return [raised, kept[1] + (1 - raised)]

    def _finish(self, kept: Samples, time: Times) -> Samples:
        return np.where(kept[0] > 0, kept[1] * time.step, np.inf)
