"""The trials of a study: when the failures of a sequence strike, and when they are judged."""

from typing import NamedTuple


class Trial(NamedTuple):
    """`instants` are in steps from the start of a window: one for each failure, or one for all.

    `sizes` has a value for each mode whose size is drawn.
    """

    instants: tuple[int, ...]
    seed: int
    sizes: tuple[float, ...] = ()

    def instant(self, failure: int) -> int:
        """Of a sequence's failure, counted from 0."""
        return self.instants[failure % len(self.instants)]


class Timing(NamedTuple):
    """`window` is in steps, and `step` in seconds.

    With `averaged`, the trials fall into that many groups of neighbours. The worst of each group
    decides for it, and each group counts for its share. Without, the worst of all decides.
    """

    step: float
    window: int
    trials: tuple[Trial, ...]
    averaged: int = 0

    def injection(self, failure: int, trial: Trial) -> int:
        """The tick of a sequence's failure, counted from 0."""
        return failure * self.window + trial.instant(failure)

    def end(self, failures: int) -> int:
        """The tick after the last that is judged."""
        return max(failures, 1) * self.window + 1

    @property
    def earliest(self) -> int:
        return min(trial.instant(0) for trial in self.trials)


class OutOfTime(Exception):
    """A simulation was stopped part of the way, since its deadline had passed."""
