"""Voters, monitors and latches. A flag is 1 when raised and 0 otherwise."""

from dataclasses import dataclass

import numpy as np

from inpresto.core.errors import non_negative, positive, whole
from inpresto.core.frozen import normalise
from inpresto.model.block import Block, numbered
from inpresto.model.clock import Clock, Value, steps
from inpresto.model.stepper import Cell, Stepper


def _ordered(a: Value, b: Value) -> tuple[Value, Value]:
    return np.where(a < b, a, b), np.where(b < a, a, b)


@dataclass(frozen=True)
class Voter(Block):
    """y = the value that three inputs agree on.

    That is their median if they span less than twice the tolerance; else the mean of the closest
    pair if it differs by less than the tolerance; else `fallback`.
    """

    tolerance: float
    fallback: float = 0.0
    inputs = numbered("u", 3)

    def __post_init__(self) -> None:
        positive(self.tolerance, "The voter's tolerance")

    def output(self, t: Value, x: Value, u: Value) -> Value:
        low, high = _ordered(u[0], u[1])
        middle, high = _ordered(high, u[2])
        low, middle = _ordered(low, middle)
        below, above = middle - low, high - middle
        partner = np.where(above < below, high, low)
        closest = np.where(above < below, above, below)
        pair = np.where(closest < self.tolerance, 0.5 * (middle + partner), self.fallback)
        return np.where(below + above < 2 * self.tolerance, middle, pair)


@dataclass(frozen=True)
class RangeMonitor(Block):
    """y = 1 while any input exceeds `limit` in size."""

    limit: float
    channels: int = 1

    def __post_init__(self) -> None:
        non_negative(self.limit, "The monitor's limit")
        normalise(self, inputs=numbered("u", whole(self.channels, "The number of channels")))

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return np.any(abs(u) > self.limit)


@dataclass(frozen=True)
class FreezeMonitor(Block):
    """y = 1 while no input has changed for `seconds`."""

    seconds: float
    channels: int = 1

    def __post_init__(self) -> None:
        positive(self.seconds, "The monitor's time")
        normalise(self, inputs=numbered("u", whole(self.channels, "The number of channels")))

    def _stepper(self, step: float) -> Stepper:
        patience = steps(self.seconds, step, "the monitor's time")

        def still_for(clock: Clock, x: Value, u: Value) -> Value:
            return np.where(np.all(u == x[1:]) & (clock.tick > 0), x[0] + 1, 0.0)

        return Stepper(
            lambda clock, x, u: [still_for(clock, x, u) >= patience],
            lambda clock, x, u: [still_for(clock, x, u), *u],
            (Cell(),) * (1 + self.channels),
        )


@dataclass(frozen=True)
class Comparator(Block):
    """y = 1 while any a_i and b_i differ by over `tolerance`. The inputs are all a, then all b."""

    tolerance: float
    channels: int = 1

    def __post_init__(self) -> None:
        non_negative(self.tolerance, "The comparator's tolerance")
        channels = whole(self.channels, "The number of channels")
        normalise(self, inputs=numbered("a", channels) + numbered("b", channels))

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return np.any(abs(u[: self.channels] - u[self.channels :]) > self.tolerance)


@dataclass(frozen=True)
class Latch(Block):
    """y = 1 from the moment that any input is not zero, for good."""

    channels: int = 1
    initial = 0.0

    def __post_init__(self) -> None:
        normalise(self, inputs=numbered("u", whole(self.channels, "The number of channels")))

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return np.where(np.any(u != 0), 1.0, x[0])

    def update(self, t: Value, x: Value, u: Value) -> Value:
        return self.output(t, x, u)
