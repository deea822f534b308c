"""Blocks with no memory."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from inpresto.core.errors import InputError, check_range, finite, positive, whole
from inpresto.core.frozen import normalise
from inpresto.model.block import Block, numbered
from inpresto.model.clock import Value


@dataclass(frozen=True)
class Gain(Block):
    """y = gain u."""

    gain: float

    def __post_init__(self) -> None:
        if np.ndim(self.gain):
            raise InputError(
                "Gain takes one number. For a matrix K, use Linear(control.ss([], [], [], K))."
            )
        finite(self.gain, "The gain")

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return self.gain * u[0]


@dataclass(frozen=True)
class Sum(Block):
    """y = the sum of the inputs, each with its sign, as in ``Sum("+-")``."""

    signs: str = "++"

    def __post_init__(self) -> None:
        if not isinstance(self.signs, str) or not self.signs or set(self.signs) - set("+-"):
            raise InputError(f"Sum was given {self.signs!r}. Give a + or a - an input, as in '+-'.")
        normalise(self, inputs=numbered("u", len(self.signs)))

    def output(self, t: Value, x: Value, u: Value) -> Value:
        total = 0.0
        for sign, term in zip(self.signs, u, strict=True):
            total = total + term if sign == "+" else total - term
        return total


@dataclass(frozen=True)
class Product(Block):
    """y = the product of the inputs."""

    factors: int = 2

    def __post_init__(self) -> None:
        normalise(self, inputs=numbered("u", whole(self.factors, "The number of factors")))

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return np.prod(u)


@dataclass(frozen=True)
class Saturation(Block):
    """y = u, held between `low` and `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        check_range(self.low, self.high, "The saturation")

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return np.clip(u[0], self.low, self.high)


_ROUNDINGS = {"nearest": np.rint, "up": np.ceil, "down": np.floor}


@dataclass(frozen=True)
class Quantiser(Block):
    """y = u, rounded to a multiple of `interval`."""

    interval: float
    rounding: Literal["nearest", "up", "down"] = "nearest"

    def __post_init__(self) -> None:
        positive(self.interval, "The quantiser's interval")
        if self.rounding not in _ROUNDINGS:
            raise InputError(f"The rounding is {self.rounding!r}. Give 'nearest', 'up' or 'down'.")

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return self.interval * _ROUNDINGS[self.rounding](u[0] / self.interval)


@dataclass(frozen=True)
class Switch(Block):
    """y = on while condition is not zero, else off; the inputs are (condition, on, off)."""

    inputs = ("condition", "on", "off")

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return np.where(u[0] != 0, u[1], u[2])
