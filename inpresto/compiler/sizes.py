"""Modes whose size is drawn. The size is a register, so all trials share one kernel."""

import math

import numpy as np

from inpresto.compiler.ports import Piece
from inpresto.model.clock import Clock, Value
from inpresto.model.mode import Mode, Tap
from inpresto.model.stepper import Stepper, delayed


def sized(mode: Mode, step: float) -> Stepper:
    """The effect on one element. At `Tap.FOLLOWED` is the size, or else the delayed signal."""
    if mode._delays:
        return Stepper(lambda clock, x, u: [u[Tap.FOLLOWED]])

    def output(clock: Clock, x: Value, u: Value) -> Value:
        return mode._sized(u[Tap.FOLLOWED])._whole(step, ()).output(clock, x, u)

    return mode._sized(0.0)._whole(step, ())._replace(output=output)


def delay_stages(mode: Mode, step: float) -> list[tuple[Piece, Piece]]:
    """A delay of any length as lines of 1, 2, 4, ... steps, each taken if its bit is set.

    Each line comes with a switch, whose inputs are the line's input, its output and the delay. A
    last line of one step is blended in for the fraction that is left.
    """
    longest = math.floor(mode._sizes(np.ones(1)).item() / step + 1e-9)

    def switch(length: int) -> Stepper:
        def output(clock: Clock, x: Value, u: Value) -> list[Value]:
            lines = np.floor((u[2] / step + 1e-9) / length)
            return [np.where(lines > 2 * np.floor(lines / 2), u[1], u[0])]

        return Stepper(output)

    def blend(clock: Clock, x: Value, u: Value) -> list[Value]:
        fraction = u[2] / step - np.floor(u[2] / step + 1e-9)
        return [np.where(fraction > 1e-9, u[0] + fraction * (u[1] - u[0]), u[0])]

    stages = [(2**bit, switch(2**bit)) for bit in range(longest.bit_length())]
    return [
        (Piece(delayed(length * step, 0.0), [0]), Piece(choice, range(3)))
        for length, choice in [*stages, (1, Stepper(blend))]
    ]
