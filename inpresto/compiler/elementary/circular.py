"""Sines and their relatives."""

import math
from fractions import Fraction
from functools import cache

from inpresto.compiler.elementary.lanes import (
    ROUNDER,
    Number,
    economised,
    pieces,
    polynomial,
    routine,
    unless,
)
from inpresto.compiler.routine import Code

_PI = Fraction("3.14159265358979323846264338327950288419716939937510582")
# Under this, the number of quarter turns has 16 bits, and its product with 37 more is exact.
_LARGEST_ANGLE = 2.0**16


@cache
def _sine_series(power: int) -> list[float]:
    """What follows the first terms of a sine (from the power 3) or cosine (4), in x squared."""
    series = [Fraction((-1) ** (n // 2), math.factorial(n)) for n in range(power, power + 20, 2)]
    return economised(series, 0, 0.617, 6)


@cache
def _arctangent_series() -> list[float]:
    return economised([Fraction((-1) ** n, 2 * n + 1) for n in range(1, 28)], 0, 0.25, 13)


def _sin_and_cos(code: Code, angle: str) -> str:
    x = Number(code, angle)
    rounded = x.times_plus(2 / math.pi, ROUNDER)
    quarters, rest = rounded - ROUNDER, x
    for piece in pieces(_PI / 2, 37, 37):
        rest = quarters.times_plus(-piece, rest)
    z = rest * rest
    sin = (rest * z).times_plus(polynomial(z, _sine_series(3)), rest).apply("copysign", rest)
    cos = z.times_plus(z.times_plus(polynomial(z, _sine_series(4)), -0.5), 1.0)
    # The last bit of the quarters swaps the two, and the one before it gives the sign.
    swap = rounded.bits("shl", 63).negative()
    signs = [turns.bits("shl", 62).bits("and", -1 << 63) for turns in (rounded, rounded + 1)]
    usual = {
        "sin": swap.choose(cos, sin).bits("xor", signs[0]),
        "cos": swap.choose(sin, cos).bits("xor", signs[1]),
    }
    both = "poison"
    for n, value in enumerate(unless(abs(x) > _LARGEST_ANGLE, usual, x)):
        both = code.do(f"insertvalue {code.pair} {both}, {code.number} {value.value}, {n}")
    return both


def sin_or_cos(x: Number, name: str) -> Number:
    code = x.code
    both = code.call("lanes.sincos", _sin_and_cos, [x.value], code.pair)
    return Number(code, code.do(f"extractvalue {code.pair} {both}, {int(name == 'cos')}"))


def tan(x: Number) -> Number:
    return sin_or_cos(x, "sin") / sin_or_cos(x, "cos")


def atan2(y: Number, x: Number) -> Number:
    """The angle is folded into the first eighth of a turn, and measured from its nearer end."""
    steep = abs(y) > abs(x)
    low, high = steep.choose(abs(x), abs(y)), steep.choose(abs(y), abs(x))
    far = low + low > high
    below = far.choose(low + high, (low + high).equals(0).choose(1.0, high))
    t = far.choose(low - high, low) / below
    z = t * t
    eighth, remainder = pieces(_PI / 4, 53)
    tail = (t * z).times_plus(polynomial(z, _arctangent_series()), far.choose(remainder, 0.0))
    angle = far.choose(eighth, 0.0) + (t + tail)
    angle = steep.choose(math.pi / 2 - angle, angle)
    angle = x.negative().choose(math.pi - angle, angle).apply("copysign", y)
    return unless(high > 1e307, {"atan2": angle}, y, x)[0]


def atan(x: Number) -> Number:
    return routine("lanes.atan2", atan2, x, x.bits("and", 0) + 1)


def _other_side(x: Number) -> Number:
    square = (abs(x) < 0.5).choose((-x).times_plus(x, 1.0), (1 - x) * (1 + x))
    return square.apply("sqrt")


def asin(x: Number) -> Number:
    return routine("lanes.atan2", atan2, x, _other_side(x))


def acos(x: Number) -> Number:
    return routine("lanes.atan2", atan2, _other_side(x), x)


def hypot(x: Number, y: Number) -> Number:
    size = abs(x) + abs(y)
    extreme = (abs(x) > 1e150) | (abs(y) > 1e150) | ((size < 1e-140) & (size > 0))
    return unless(extreme, {"hypot": (x * x + y * y).apply("sqrt")}, x, y)[0]
