"""A block at a fixed step: the only form in which the engine sees one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from inpresto.core.errors import InputError
from inpresto.model.clock import Clock, Value, steps, whole_steps

Equations: TypeAlias = Callable[[Clock, Value, Value], Sequence[Value]]

_LONGEST_DELAY = 1_000_000


class Cell(NamedTuple):
    """Memory that gives back what was written `lag` steps ago: a state, or a delay line.

    An `alarm` cell holds the tick from which its block was too stiff for the step.
    """

    initial: float = 0.0
    lag: int = 1
    alarm: bool = False


def _nothing(clock: Clock, x: Value, u: Value) -> Sequence[Value]:
    return ()


class Stepper(NamedTuple):
    """Outputs, and each cell's next entry, as functions of (clock, cells x, inputs u).

    `basis` is set if the cells are not plain states, so that only its like can go on from them.
    """

    output: Equations
    advance: Equations = _nothing
    cells: tuple[Cell, ...] = ()
    basis: object = None


def delayed(seconds: float, initial: float, step: float) -> Stepper:
    """A true delay of the first input, interpolated if it falls between two steps."""
    if seconds / step > _LONGEST_DELAY:
        raise InputError(
            f"the delay ({seconds:g} s) is over {_LONGEST_DELAY:,} steps. Choose a longer step."
        )
    lag = whole_steps(seconds, step)
    if lag == 0:
        return Stepper(lambda clock, x, u: [u[0]])
    if lag is not None:
        return Stepper(lambda clock, x, u: x, lambda clock, x, u: [u[0]], (Cell(initial, lag),))
    if seconds < step:
        raise InputError(
            f"the delay ({seconds:g} s) is shorter than the step ({step:g} s). "
            f"Choose a step of {seconds:g} s or less."
        )
    earlier, fraction = divmod(seconds / step, 1)
    return Stepper(
        lambda clock, x, u: [x[0] + fraction * (x[1] - x[0])],
        lambda clock, x, u: [u[0], x[0]],
        (Cell(initial, int(earlier)), Cell(initial)),
    )


def sampled(inner: Stepper, outputs: int, seconds: float, step: float) -> Stepper:
    """Run `inner` once every `seconds` and hold its outputs in between."""
    period, states = steps(seconds, step, "the sample time"), len(inner.cells)
    if period == 1:
        return inner

    def output(clock: Clock, x: Value, u: Value) -> list[Value]:
        fresh = inner.output(clock, x[:states], u)
        due = clock.tick % period == 0
        return [np.where(due, new, held) for new, held in zip(fresh, x[states:], strict=True)]

    def advance(clock: Clock, x: Value, u: Value) -> list[Value]:
        fresh = inner.advance(clock, x[:states], u)
        due = clock.tick % period == 0
        kept = [np.where(due, new, old) for new, old in zip(fresh, x[:states], strict=True)]
        return kept + output(clock, x, u)

    return Stepper(output, advance, inner.cells + (Cell(),) * outputs, ("held", inner.basis))
