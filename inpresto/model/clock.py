"""Fixed-step time, and random numbers that depend only on seed, name and time."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from inpresto.core.errors import InputError

#: A number in the interpreter, or a symbol while the kernel is traced.
Value: TypeAlias = Any


def whole_steps(seconds: float, step: float) -> int | None:
    """`seconds` as a count of steps, or None if it is not a whole number of them."""
    count = round(seconds / step)
    return count if math.isclose(count * step, seconds, rel_tol=1e-9) else None


def steps(seconds: float, step: float, what: str) -> int:
    if (count := whole_steps(seconds, step)) is None:
        raise InputError(
            f"{what} ({seconds:g} s) is not a whole number of steps of {step:g} s. "
            "Change it, or choose a step that divides it."
        )
    return count


@dataclass(frozen=True)
class Clock:
    """The present step as one block sees it, with what only the engine can work out.

    `draw(key, counter)` is uniform on (0, 1). `jacobian(values, states)` gives, for each value,
    its derivatives by the states' positions, leaving out those that are zero.
    """

    tick: Value
    step: float
    name: str
    draw: Callable[[int, Value], Value]
    jacobian: Callable[[Value, Value], list[dict[int, Value]]]

    @property
    def time(self) -> Value:
        return self.tick * self.step

    def uniform(self, hold: float, stream: int = 0) -> Value:
        """A number on (0, 1), drawn again every `hold` seconds."""
        digest = hashlib.blake2b(ascii((self.name, stream)).encode(), digest_size=8).digest()
        if math.isinf(hold):
            counter = 0.0
        else:
            counter = np.floor(self.tick / steps(hold, self.step, "the hold time"))
        return self.draw(int.from_bytes(digest, "little"), counter)

    def normal(self, hold: float) -> Value:
        radius = np.sqrt(-2 * np.log(self.uniform(hold, 0)))
        return radius * np.cos(2 * math.pi * self.uniform(hold, 1))
