"""The steppers that switch a component between its healthy and failed behaviours."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from inpresto.core.errors import InputError
from inpresto.model.clock import Clock, Value
from inpresto.model.mode import Tap
from inpresto.model.stepper import Equations, Stepper

THROUGH = Stepper(lambda clock, x, u: u)


def _choose(mode: Value, healthy: Value, failed: Mapping[int, Value]) -> Value:
    chosen = healthy
    for number, value in failed.items():
        chosen = np.where(mode == number, value, chosen)
    # The kernel knows this shape, and skips it while no lane has this component failed.
    return chosen


def selector(numbers: Iterable[int]) -> Stepper:
    """The inputs are the mode's number, the healthy value, then a value for each of `numbers`."""
    order = tuple(numbers)
    return Stepper(lambda clock, x, u: [_choose(u[0], u[1], dict(zip(order, u[2:], strict=True)))])


def tapped(effect: Stepper, number: int) -> Stepper:
    """Turn the mode's number, which arrives at `Tap.ACTIVE`, into a flag for this mode."""

    def flagged(equations: Equations) -> Equations:
        def wrapper(clock: Clock, x: Value, u: Value) -> Sequence[Value]:
            taps = u.copy()
            taps[Tap.ACTIVE] = u[Tap.ACTIVE] == number
            return equations(clock, x, taps)

        return wrapper

    return Stepper(flagged(effect.output), flagged(effect.advance), effect.cells)


class Variant(NamedTuple):
    name: str
    stepper: Stepper
    standby: bool


def _meaning(stepper: Stepper) -> object:
    return [(cell.lag, cell.alarm) for cell in stepper.cells], stepper.basis


def varied(healthy: Stepper, variants: Mapping[int, Variant]) -> Stepper:
    """A block whose equations depend on its mode, the number of which is an extra, last input."""
    cells, shared = healthy.cells, slice(0, len(healthy.cells))
    spans = {}
    for number, (name, stepper, standby) in variants.items():
        if standby:
            spans[number] = slice(len(cells), len(cells) + len(stepper.cells))
            cells += stepper.cells
        elif _meaning(stepper) == _meaning(healthy):
            spans[number] = shared
        else:
            raise InputError(
                f"mode {name!r} has other states than the block, so it cannot go on from them. "
                "Give both the same states (for linear systems, in state-space form), or use "
                "failures.Replaced(block, standby=True)."
            )

    def merged(mode: Value, own: Sequence[Value], others: Mapping[int, Value]) -> list[Value]:
        return [
            _choose(mode, value, {number: values[index] for number, values in others.items()})
            for index, value in enumerate(own)
        ]

    def output(clock: Clock, x: Value, u: Value) -> list[Value]:
        others = {n: v.stepper.output(clock, x[spans[n]], u[:-1]) for n, v in variants.items()}
        return merged(u[-1], healthy.output(clock, x[shared], u[:-1]), others)

    def advance(clock: Clock, x: Value, u: Value) -> list[Value]:
        others = {n: v.stepper.advance(clock, x[spans[n]], u[:-1]) for n, v in variants.items()}
        apart = [value for n, v in variants.items() if v.standby for value in others.pop(n)]
        return merged(u[-1], healthy.advance(clock, x[shared], u[:-1]), others) + apart

    return Stepper(output, advance, cells)
