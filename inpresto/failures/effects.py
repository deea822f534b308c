"""Failure modes that act on a component's outputs, while the block itself runs on unseen."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpresto.blocks.sources import UniformNoise
from inpresto.core.distributions import Distribution
from inpresto.core.errors import positive
from inpresto.model.calling import called
from inpresto.model.clock import Value
from inpresto.model.mode import Mode, Tap
from inpresto.model.signals import all_finite
from inpresto.model.stepper import Cell, Stepper, delayed


def _is_drawn(mode: Mode) -> bool:
    """Whether its size is a distribution. One that gives no numbers is refused."""
    return mode._drawn is not None and len(mode._sizes(np.array([0.5]))) > 0


@dataclass(frozen=True)
class Omission(Mode):
    """The output is 0."""

    def output(self, t: Value, y: Value) -> Value:
        return 0.0


@dataclass(frozen=True)
class Forced(Mode):
    """The output is `value`. That may be a distribution of scipy.stats."""

    value: ArrayLike | Distribution
    _per_element, _size = ("value",), "value"

    def __post_init__(self) -> None:
        if not _is_drawn(self):
            all_finite(self.value, "The forced value")

    def output(self, t: Value, y: Value) -> Value:
        return self.value


@dataclass(frozen=True)
class Gain(Mode):
    """The output is multiplied by `factor`. That may be a distribution of scipy.stats."""

    factor: ArrayLike | Distribution
    _per_element, _size = ("factor",), "factor"

    def __post_init__(self) -> None:
        if not _is_drawn(self):
            all_finite(self.factor, "The gain mode's factor")

    def output(self, t: Value, y: Value) -> Value:
        return self.factor * y


@dataclass(frozen=True)
class Bias(Mode):
    """`offset` is added to the output. That may be a distribution of scipy.stats."""

    offset: ArrayLike | Distribution
    _per_element, _size = ("offset",), "offset"

    def __post_init__(self) -> None:
        if not _is_drawn(self):
            all_finite(self.offset, "The bias")

    def output(self, t: Value, y: Value) -> Value:
        return y + self.offset


@dataclass(frozen=True)
class Custom(Mode):
    """The output is function(t, y), with t the seconds since the failure and y the healthy one."""

    function: Callable[[Value, Value], Value]
    _pure = False

    def output(self, t: Value, y: Value) -> Value:
        return called(self.function, t, y)


@dataclass(frozen=True)
class Stuck(Mode):
    """The output keeps its last value."""

    def _idealised(self) -> Mode:
        return _Frozen(name=self._name, ports=self.ports)

    def _stepper(self, step: float) -> Stepper:
        return Stepper(
            lambda clock, x, u: [np.where(clock.time == 0, u[Tap.HEALTHY], x[0])],
            lambda clock, x, u: [u[Tap.DELIVERED]],
            (Cell(),),
        )


class _Frozen(Mode):
    def _stepper(self, step: float) -> Stepper:
        return delayed(math.inf, 0.0)


@dataclass(frozen=True)
class Random(Mode):
    """The output is uniform on [low, high], drawn for each element every `hold` seconds."""

    low: Any
    high: Any
    hold: float = 0.01
    _per_element = ("low", "high")

    def __post_init__(self) -> None:
        UniformNoise(self.low, self.high, self.hold)

    def _stepper(self, step: float) -> Stepper:
        return UniformNoise(self.low, self.high, self.hold)._stepper(step)


@dataclass(frozen=True)
class Delayed(Mode):
    """The output is what the healthy one was `seconds` ago (0 before time zero).

    That may be a distribution of scipy.stats.
    """

    seconds: float | Distribution
    _size, _delays = "seconds", True

    def __post_init__(self) -> None:
        if not _is_drawn(self):
            positive(self.seconds, "The delayed mode's delay")

    def _stepper(self, step: float) -> Stepper:
        return delayed(self.seconds, 0.0)


@dataclass(frozen=True)
class Follow(Mode):
    """The output equals another `signal` of the diagram that holds the component."""

    signal: str

    @property
    def _follows(self) -> str:
        return self.signal

    def _stepper(self, step: float) -> Stepper:
        return Stepper(lambda clock, x, u: [u[Tap.FOLLOWED]])
