"""Linear dynamics and delays, each exact for an input that is held over the step."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inpresto.blocks.realisation import Realisation, held, is_transfer_function, realise
from inpresto.core.errors import InputError, check_range, finite, non_negative, positive
from inpresto.core.frozen import normalise
from inpresto.model.block import Block, initial_state
from inpresto.model.clock import Value
from inpresto.model.stepper import Cell, Stepper, delayed, sampled


def _times(matrix: NDArray[np.float64], x: Value, u: Value) -> list[Value]:
    """matrix @ [x, u] without its zero terms, which would look like feedthrough."""
    vector = [*x, *u]
    return [
        sum((weight * term for weight, term in zip(row, vector, strict=True) if weight), 0.0)
        for row in matrix.tolist()
    ]


@dataclass(frozen=True, eq=False)
class Linear(Block):
    """dx/dt = A x + B u, y = C x + D u.

    Parameters
    ----------
    system
        Any python-control transfer function or state-space system, continuous or with a sample
        time; or ``(numerator, denominator)``; or ``(A, B, C, D)``.
    initial : sequence of float, optional
        The states at time zero. A transfer function is put in observable canonical form, so its
        first state is its output.
    inputs, outputs : sequence of str, optional
        The names of the ports. By default, the system's labels.
    """

    system: Any
    initial: Any = None
    _: KW_ONLY
    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()

    def __post_init__(self) -> None:
        a, _, _, d = self._matrices
        for side, letter, count in (("output", "y", d.shape[0]), ("input", "u", d.shape[1])):
            labels = getattr(self, f"{side}s") or getattr(self.system, f"{side}_labels", None)
            labels = tuple(labels or (f"{letter}[{index}]" for index in range(count)))
            if len(labels) != count:
                raise InputError(f"The system has {count} {side}s. Give a name for each.")
            normalise(self, **{f"{side}s": labels})
        initial = [0.0] * len(a) if self.initial is None else initial_state(self.initial)
        if len(initial) != len(a):
            raise InputError(f"The system has {len(a)} states. Give an initial value for each.")
        if (seconds := getattr(self.system, "dt", None)) is True:
            raise InputError("The system is discrete with no sample time. Give dt in seconds.")
        normalise(self, initial=tuple(initial), sample_time=seconds or None)

    @cached_property
    def _matrices(self) -> Realisation:
        return realise(self.system)

    def _stepper(self, step: float) -> Stepper:
        a, b, c, d = self._matrices
        exact = self.sample_time is None and len(a)
        transition, readout = held(a, b, step) if exact else np.hstack([a, b]), np.hstack([c, d])
        # Beyond the first, a canonical form's states have a meaning that depends on the poles.
        canonical = len(a) > 1 and is_transfer_function(self.system)
        stepper = Stepper(
            lambda clock, x, u: _times(readout, x, u),
            lambda clock, x, u: _times(transition, x, u),
            tuple(map(Cell, self.initial)),
            a.tolist() if canonical else None,
        )
        if self.sample_time is None:
            return stepper
        return sampled(stepper, len(c), self.sample_time, step)


@dataclass(frozen=True)
class Lag(Block):
    """time_constant dy/dt = u - y."""

    time_constant: float
    initial: float = 0.0

    def __post_init__(self) -> None:
        positive(self.time_constant, "The lag's time constant")
        finite(self.initial, "The lag's initial value")

    def _stepper(self, step: float) -> Stepper:
        share = -math.expm1(-step / self.time_constant)
        return Stepper(
            lambda clock, x, u: x, lambda clock, x, u: x + share * (u - x), (Cell(self.initial),)
        )


@dataclass(frozen=True)
class Integrator(Block):
    """dy/dt = u, with y held within `limits` = (low, high) if they are given."""

    initial: float = 0.0
    limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        finite(self.initial, "The integrator's initial value")
        if self.limits is not None:
            check_range(*self.limits, "The integrator's range")
            if not self.limits[0] <= self.initial <= self.limits[1]:
                raise InputError("The integrator starts outside its limits. Change `initial`.")

    def _stepper(self, step: float) -> Stepper:
        low, high = self.limits or (None, None)
        return Stepper(
            lambda clock, x, u: x,
            lambda clock, x, u: np.clip(x + step * u, low, high) if self.limits else x + step * u,
            (Cell(self.initial),),
        )


@dataclass(frozen=True)
class Delay(Block):
    """y(t) = u(t - seconds), and `initial` until then.

    A delay that falls between two steps is interpolated. One under a step is refused.
    """

    seconds: float
    initial: float = 0.0

    def __post_init__(self) -> None:
        non_negative(self.seconds, "The delay")
        finite(self.initial, "The delay's initial value")

    def _stepper(self, step: float) -> Stepper:
        return delayed(self.seconds, self.initial, step)
