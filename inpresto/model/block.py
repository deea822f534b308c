"""The contract that every block follows."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from inpresto.core.errors import InputError, finite, positive, refuse_unused, whole
from inpresto.model.clock import Value
from inpresto.model.runge_kutta import runge_kutta
from inpresto.model.stepper import Cell, Stepper, sampled


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


def initial_state(initial: Any) -> list[float]:
    return [finite(value, "An initial state") for value in np.ravel(initial).tolist()]


def _counted(values: Any, count: int, what: str) -> Sequence[Value]:
    several = isinstance(values, list | tuple) or getattr(values, "ndim", 0) > 0
    values = list(values) if several else [values]
    if len(values) != count:
        raise InputError(f"its {what} gave {len(values)} values. Return {count}.")
    return values


class Block:
    """y = output(t, x, u), with dx/dt = derivative(t, x, u) or next x = update(t, x, u).

    Subclass it for a block of your own. Set the attributes that differ from the defaults,
    write `output`, and write `derivative` or `update` if there are states.

    `t` is the time in seconds; `x` and `u` are one-dimensional arrays of the states and inputs.
    Each method returns one value, or a list with a value an output or a state. The methods are
    called on symbols to build the kernel, so they must be pure, and written with arithmetic
    and NumPy functions: ``np.where(u[0] > 0, a, b)``, not ``if``; ``np.sin``, not ``math.sin``.

    Attributes
    ----------
    inputs, outputs : sequence of str
        The names of the ports.
    initial : float or sequence of float
        The states at time zero. Its length is the number of states.
    sample_time : float, optional
        Seconds between updates; the outputs are held in between. By default, every step.
    substeps : int
        Runge-Kutta steps to each step of the study. Raise it for a stiff block.
    """

    inputs: Sequence[str] = ("u",)
    outputs: Sequence[str] = ("y",)
    initial: Any = ()
    sample_time: float | None = None
    substeps: int = 1

    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *args: Any, **keywords: Any) -> Self:
        block = super().__new__(cls)
        # failures.Changed makes the block again from these.
        object.__setattr__(block, "_arguments", (args, keywords))
        return block

    def __init__(self) -> None:
        pass

    def __init_subclass__(cls) -> None:
        refuse_unused(cls, Block, ("_stepper",), ("output", "derivative", "update", "sample_time"))

    def output(self, t: Value, x: Value, u: Value) -> Value:
        raise InputError(f"{type(self).__name__} has no output equation. Define output(t, x, u).")

    def derivative(self, t: Value, x: Value, u: Value) -> Value:
        raise NotImplementedError

    def update(self, t: Value, x: Value, u: Value) -> Value:
        raise NotImplementedError

    @property
    def _once_until(self) -> float:
        """For a manoeuvre that does not repeat, the time of its last edge; otherwise 0."""
        return 0.0

    def _defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Block, method)

    def _stepper(self, step: float) -> Stepper:
        """The block at a fixed step. Bundled blocks override this where they can be exact."""
        initial = initial_state(self.initial)
        continuous, discrete = self._defines("derivative"), self._defines("update")
        if continuous + discrete != bool(initial):
            raise InputError(
                "a block with states needs `initial` and one of derivative(t, x, u) and "
                "update(t, x, u); a block without states needs none of them."
            )

        def output(t: Value, x: Value, u: Value) -> Sequence[Value]:
            return _counted(
                self.output(t, x.copy(), u.copy()), len(self.outputs), "output equation"
            )

        def change(t: Value, x: Value, u: Value) -> Sequence[Value]:
            equation = self.derivative if continuous else self.update
            values = equation(t, x.copy(), u.copy()) if initial else ()
            return _counted(values, len(initial), "state equation")

        if continuous:
            if self.sample_time is not None:
                raise InputError("it has both a derivative and a sample time. Remove one.")
            return runge_kutta(output, change, initial, step, whole(self.substeps, "substeps"))
        stepper = Stepper(
            lambda clock, x, u: output(clock.time, x, u),
            lambda clock, x, u: change(clock.time, x, u),
            tuple(map(Cell, initial)),
        )
        if self.sample_time is None:
            return stepper
        seconds = positive(self.sample_time, "the sample time")
        return sampled(stepper, len(self.outputs), seconds, step)
