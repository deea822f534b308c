"""Failure modes: a rate, and what the failed component does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from inpresto.core.errors import InputError, finite, positive, refuse_unused
from inpresto.core.rates import Rate
from inpresto.model.block import Block
from inpresto.model.clock import Value
from inpresto.model.rebuild import rebuilt
from inpresto.model.sources import UniformNoise
from inpresto.model.stepper import Cell, Stepper, delayed


class Tap(IntEnum):
    """The inputs of a mode's stepper, which acts on one output of its component."""

    HEALTHY = 0
    DELIVERED = 1
    ACTIVE = 2
    FOLLOWED = 3


@dataclass(frozen=True, kw_only=True)
class Mode:
    """A way in which a component fails. Subclass it and write `output` for a mode of your own.

    Parameters
    ----------
    rate : float, Weibull or callable, optional
        Per hour, from the healthy state. A callable takes the mission time in hours.
    name : str, optional
        By default the class's name in lower case.
    after : mapping, optional
        Rates into this mode from the component's other modes, by their names.
    ports : sequence of str, optional
        The outputs that the mode acts on. By default, all.
    """

    rate: Rate | None = None
    name: str = ""
    after: Mapping[str, Rate] = field(default_factory=dict)
    ports: Sequence[str] | None = None

    def __init_subclass__(cls) -> None:
        refuse_unused(cls, Mode, ("_stepper", "_variant"), ("output",))

    def output(self, t: Value, y: Value) -> Value:
        """What the component puts out `t` seconds into this mode, in place of `y`.

        Write it as `blocks.Block` describes: pure, with NumPy functions and no ``if``.
        """
        raise InputError(f"{type(self).__name__} has no equation. Define output(t, y).")

    @property
    def _name(self) -> str:
        return self.name or type(self).__name__.lower()

    def _stepper(self, step: float) -> Stepper:
        return Stepper(
            lambda clock, x, u: [self.output(x[0] * step, u[Tap.HEALTHY])],
            lambda clock, x, u: [np.where(u[Tap.ACTIVE] != 0, x[0] + 1, 0.0)],
            (Cell(),),
        )


@dataclass(frozen=True)
class Omission(Mode):
    """The output is 0."""

    def output(self, t: Value, y: Value) -> Value:
        return 0.0


@dataclass(frozen=True)
class Forced(Mode):
    """The output is `value`."""

    value: float

    def __post_init__(self) -> None:
        finite(self.value, "The forced value")

    def output(self, t: Value, y: Value) -> Value:
        return self.value


@dataclass(frozen=True)
class Gain(Mode):
    """The output is multiplied by `factor`."""

    factor: float

    def __post_init__(self) -> None:
        finite(self.factor, "The gain mode's factor")

    def output(self, t: Value, y: Value) -> Value:
        return self.factor * y


@dataclass(frozen=True)
class Bias(Mode):
    """`offset` is added to the output."""

    offset: float

    def __post_init__(self) -> None:
        finite(self.offset, "The bias")

    def output(self, t: Value, y: Value) -> Value:
        return y + self.offset


@dataclass(frozen=True)
class Custom(Mode):
    """The output is function(t, y), with t the seconds since the failure and y the healthy one."""

    function: Callable[[Value, Value], Value]

    def output(self, t: Value, y: Value) -> Value:
        return self.function(t, y)


@dataclass(frozen=True)
class Stuck(Mode):
    """The output keeps its last value."""

    def _stepper(self, step: float) -> Stepper:
        return Stepper(
            lambda clock, x, u: [np.where(clock.tick == 0, u[Tap.HEALTHY], x[0])],
            lambda clock, x, u: [u[Tap.DELIVERED]],
            (Cell(),),
        )


@dataclass(frozen=True)
class Random(Mode):
    """The output is uniform on [low, high], drawn for each port every `hold` seconds."""

    low: float
    high: float
    hold: float = 0.01

    def __post_init__(self) -> None:
        UniformNoise(self.low, self.high, self.hold)

    def _stepper(self, step: float) -> Stepper:
        return UniformNoise(self.low, self.high, self.hold)._stepper(step)


@dataclass(frozen=True)
class Delayed(Mode):
    """The output is what the healthy one was `seconds` ago (0 before time zero)."""

    seconds: float

    def __post_init__(self) -> None:
        positive(self.seconds, "The delayed mode's delay")

    def _stepper(self, step: float) -> Stepper:
        return delayed(self.seconds, 0.0, step)


@dataclass(frozen=True)
class Follow(Mode):
    """The output equals another `signal` of the diagram that holds the component."""

    signal: str

    def _stepper(self, step: float) -> Stepper:
        return Stepper(lambda clock, x, u: [u[Tap.FOLLOWED]])


@dataclass(frozen=True)
class Replaced(Mode):
    """The component behaves as another `block` with as many inputs and outputs.

    The new block goes on from the component's states, so it needs the same ones. With `standby`
    it has its own instead, and runs unseen on the same inputs from time zero.
    """

    block: Block
    standby: bool = False

    def _variant(self, healthy: Block) -> Block:
        if not isinstance(self.block, Block):
            raise InputError(f"Replaced needs a block, not {self.block!r}.")
        return self.block


@dataclass(frozen=True)
class Changed(Mode):
    """Some `parameters` of the block take new values, as in ``Changed({"gain": 2.0})``.

    A parameter is an argument of the block's constructor, or an attribute of its class. The states
    go on from where they were.
    """

    parameters: Mapping[str, object]

    def _variant(self, healthy: Block) -> Block:
        return rebuilt(healthy, self.parameters)
