"""The two simplest sampled blocks. `Linear` takes any discrete system."""

from dataclasses import dataclass, field
from typing import Any

from inpresto.core.errors import positive
from inpresto.model.block import Block
from inpresto.model.clock import Value
from inpresto.model.signals import all_finite


@dataclass(frozen=True)
class ZeroOrderHold(Block):
    """y = u as it was at the last multiple of `sample_time`.

    Examples
    --------
    >>> converter = ZeroOrderHold(0.02)
    """

    sample_time: float = field()
    _elementwise = True

    def __post_init__(self) -> None:
        positive(self.sample_time, "The sample time")

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return u[0]


@dataclass(frozen=True)
class UnitDelay(Block):
    """y = u as it was one sample ago, and `initial` at first. By default a sample is a step.

    Examples
    --------
    >>> last_command = UnitDelay(0.02)
    """

    sample_time: float | None = None
    initial: Any = 0.0
    _elementwise = True
    _per_element = ("initial",)

    def __post_init__(self) -> None:
        if self.sample_time is not None:
            positive(self.sample_time, "The sample time")
        all_finite(self.initial, "The unit delay's initial value")

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return x[0]

    def update(self, t: Value, x: Value, u: Value) -> Value:
        return u[0]
