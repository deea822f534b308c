"""What is known of a signal before the model runs: its size, its type, and a bus's elements."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from inpresto.simulink.formulas import terms
from inpresto.simulink.formulas.datatypes import INTEGERS
from inpresto.simulink.structure.node import UnsupportedError

#: The type of a signal that nothing has decided yet. It yields to any other, and ends as double.
OPEN = ""
#: A fixed-point type that Simulink chooses wide enough to hold a product exactly.
EXACT = "fixed-point"
#: After an integer type's name: Simulink chooses that type or a wider one, by the target hardware.
AT_LEAST = " or wider"
FLOATS = (OPEN, "double", "single")


class Form(NamedTuple):
    """A bus is a vector of all its elements, each matrix column by column, with `fields`."""

    shape: tuple[int, ...] = ()
    dtype: str = OPEN
    fields: tuple[tuple[str, "Form"], ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return len(self.shape) < 2 or (len(self.shape) == 2 and 1 in self.shape)

    @property
    def outside(self) -> tuple[int, ...]:
        """The shape that the toolbox sees, to which a row and a column are both vectors."""
        return (self.size,) if self.shape and self.is_vector else self.shape


class Signal(NamedTuple):
    data: Any
    dtype: str = "double"
    fields: tuple[tuple[str, Form], ...] = ()

    @property
    def form(self) -> Form:
        return Form(np.shape(self.data) if np.size(self.data) != 1 else (), self.dtype, self.fields)

    @property
    def flat(self) -> Any:
        return terms.array(self.data).ravel(order="F")

    def elements(self) -> Iterator[tuple[str, "Signal"]]:
        flat, at = self.flat, 0
        for name, form in self.fields:
            part = flat[at : (at := at + form.size)].reshape(form.shape, order="F")
            yield name, Signal(part, form.dtype, form.fields)


class MisfitError(UnsupportedError):
    """The inputs do not suit the block. If it is known, `port` would suit with the `shape`."""

    def __init__(self, why: str, port: int = 0, shape: tuple[int, ...] | None = None) -> None:
        super().__init__(why)
        self.port, self.shape = port, shape


def bus(elements: Sequence[tuple[str, Signal]]) -> Signal:
    types = {signal.dtype for _, signal in elements} - {OPEN}
    return Signal(
        terms.joined([signal.flat for _, signal in elements]),
        "bus" if len(types) > 1 else next(iter(types), OPEN),
        tuple((name, signal.form) for name, signal in elements),
    )


def broadcast(*values: Any) -> list[Any]:
    """Arrays of one shape. Only a scalar spreads, and a vector may stand for a row or a column."""
    arrays = [terms.array(value) for value in values]
    shape = max((a.shape for a in arrays if a.size != 1), key=len, default=())
    for array in arrays:
        same = array.shape == shape or (
            array.shape == (math.prod(shape),) and Form(shape).is_vector
        )
        if array.size != 1 and not same:
            raise MisfitError(
                f"signals or parameters of sizes {array.shape} and {shape} meet in it"
            )
    return [
        terms.array(np.full(shape, a.item(), dtype=a.dtype)) if a.size == 1 else a.reshape(shape)
        for a in arrays
    ]


def common_type(*types: str) -> str:
    """The type that holds any of `types`, for a block that only chooses among its inputs."""
    decided = set(types) - {OPEN}
    if len(decided) <= 1:
        return next(iter(decided), OPEN)
    for wide in ("bus", "double", "single", EXACT):
        if wide in decided:
            return wide
    if len(decided := decided - {"boolean"}) == 1:
        return decided.pop()
    ranges = np.array([INTEGERS[name.removesuffix(AT_LEAST)] for name in decided])
    low, high = ranges[:, 0].min(), ranges[:, 1].max()
    fits = [name for name, (a, b) in INTEGERS.items() if a <= low and b >= high]
    return min(fits, key=lambda name: INTEGERS[name][1]) + AT_LEAST if fits else EXACT


def arithmetic_type(*types: str) -> str:
    """What "Inherit via internal rule" makes of a sum or a product."""
    common = common_type(*types)
    if common == "bus":
        raise MisfitError("it is given a bus of several types")
    if common == "boolean":
        return "int8" + AT_LEAST
    return common + AT_LEAST if common in INTEGERS else common
