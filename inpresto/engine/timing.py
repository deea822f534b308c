"""When the failures of a sequence strike, and when they are judged."""

from typing import NamedTuple


class Trial(NamedTuple):
    """`inject` is in steps from the start of a window."""

    inject: int
    seed: int


class Timing(NamedTuple):
    """`window` is in steps, and `step` in seconds."""

    step: float
    window: int
    trials: tuple[Trial, ...]

    def injection(self, failure: int, trial: Trial) -> int:
        """The tick of a sequence's failure, counted from 0."""
        return failure * self.window + trial.inject

    def end(self, failures: int) -> int:
        """The tick after the last that is judged."""
        return max(failures, 1) * self.window + 1


class OutOfTime(Exception):
    """A simulation was stopped part of the way, since its deadline had passed."""
