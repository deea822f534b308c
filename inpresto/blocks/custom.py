"""Users' own blocks, from plain functions."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from inpresto.core.errors import InputError
from inpresto.core.frozen import normalise
from inpresto.model.block import Block, numbered
from inpresto.model.clock import Value


def _parameters(function: Callable[..., Value]) -> tuple[str, ...]:
    if isinstance(function, np.ufunc):
        return numbered("u", function.nin)
    parameters = inspect.signature(function).parameters.values()
    return tuple(p.name for p in parameters if p.default is p.empty)


@dataclass(frozen=True)
class Function(Block):
    """y = function(u1, u2, ...), with no state.

    The function's required parameters name the inputs. Write it as `Block` describes.
    """

    function: Callable[..., Value]
    outputs: Sequence[str] = ("y",)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"Function needs a function, not {self.function!r}.")
        normalise(self, inputs=_parameters(self.function))

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return self.function(*u)


@dataclass(frozen=True)
class Nonlinear(Block):
    """dx/dt = dynamics(t, x, u), y = measurement(t, x, u); by default y is the first state.

    Write the functions as `Block` describes.
    """

    dynamics: Callable[[Value, Value, Value], Value]
    measurement: Callable[[Value, Value, Value], Value] | None = None
    _: KW_ONLY
    initial: Any = 0.0
    inputs: Sequence[str] = ("u",)
    outputs: Sequence[str] = ("y",)
    substeps: int = 1

    def output(self, t: Value, x: Value, u: Value) -> Value:
        return x[: len(self.outputs)] if self.measurement is None else self.measurement(t, x, u)

    def derivative(self, t: Value, x: Value, u: Value) -> Value:
        return self.dynamics(t, x, u)
