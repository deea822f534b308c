"""The contract that every failure mode follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from inpresto.core.errors import InputError, refuse_unused
from inpresto.core.rates import Rate
from inpresto.model.block import Block
from inpresto.model.clock import Value
from inpresto.model.stepper import Cell, Stepper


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

    @property
    def _follows(self) -> str | None:
        """The signal that arrives at `Tap.FOLLOWED`."""
        return None

    def _stepper(self, step: float) -> Stepper:
        return Stepper(
            lambda clock, x, u: [self.output(x[0] * step, u[Tap.HEALTHY])],
            lambda clock, x, u: [np.where(u[Tap.ACTIVE] != 0, x[0] + 1, 0.0)],
            (Cell(),),
        )


class Substitution(Mode):
    """A mode in which another block takes the component's place."""

    @property
    def _standby(self) -> bool:
        """Whether the other block has states of its own."""
        return False

    @property
    def _must_differ(self) -> bool:
        """Whether it is a mistake if the other block has the same equations."""
        return False

    def _variant(self, healthy: Block) -> Block:
        raise NotImplementedError
