"""Exponentials, logarithms and powers."""

import math
import sys
from fractions import Fraction
from functools import cache

from inpresto.compiler.elementary.lanes import (
    ROUNDER,
    Flag,
    Number,
    economised,
    pieces,
    polynomial,
    routine,
    unless,
)

_LN2 = Fraction("0.69314718055994530941723212145817656807550013436")
_LN10 = Fraction("2.30258509299404568401799145468436420760110148863")
# The first piece times any exponent is exact.
_LN2_HIGH, _LN2_LOW = pieces(_LN2, 40)
# Beyond this, an exponential is zero or infinite.
_REACH = 750.0
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@cache
def _exp_series() -> list[float]:
    """(exp(x) - 1 - x) / x^2."""
    return economised([Fraction(1, math.factorial(n)) for n in range(2, 18)], -0.347, 0.347, 11)


@cache
def _atanh_series(power: int) -> list[float]:
    """The terms of 2 atanh(x) from `power` on, over x to that power, in x squared."""
    return economised([Fraction(2, n) for n in range(power, power + 28, 2)], 0, 0.0295, 8)


def _two_to(n: Number) -> Number:
    return (n + (ROUNDER + 1023)).bits("shl", 52)


def _scaled(x: Number, n: Number) -> Number:
    """x 2^n, in two steps, since 2^n alone may be out of range."""
    half = n.times_plus(0.5, ROUNDER) - ROUNDER
    return x * _two_to(half) * _two_to(n - half)


def _doublings(x: Number) -> Number:
    return x.times_plus(float(1 / _LN2), ROUNDER) - ROUNDER


def _small_expm1(x: Number) -> Number:
    return (x * x).times_plus(polynomial(x, _exp_series()), x)


def _split_exp(x: Number) -> tuple[Number, Number]:
    """(p, n), where exp(x) = (1 + p) 2^n."""
    n = _doublings(x)
    return _small_expm1(n.times_plus(-_LN2_LOW, n.times_plus(-_LN2_HIGH, x))), n


def exp(x: Number) -> Number:
    p, n = _split_exp(x.clipped(-_REACH, _REACH))
    return _scaled(p + 1, n)


def exp2(x: Number) -> Number:
    x = x.clipped(-1100, 1100)
    n = x + ROUNDER - ROUNDER
    return _scaled(_small_expm1((x - n) * float(_LN2)) + 1, n)


def _bounded_expm1(x: Number) -> Number:
    p, n = _split_exp(x.clipped(-40, 700))
    scale = _two_to(n)
    return p.times_plus(scale, scale - 1)


def expm1(x: Number) -> Number:
    return unless(x > 700, {"expm1": _bounded_expm1(x).apply("copysign", x)}, x)[0]


def tanh(x: Number) -> Number:
    fall = _bounded_expm1(abs(x) * -2)
    return (fall / (fall + 2)).apply("copysign", x)


def cosh(x: Number) -> Number:
    rise = routine("lanes.exp", exp, abs(x))
    return unless(abs(x) > 700, {"cosh": rise.times_plus(0.5, 0.5 / rise)}, x)[0]


def _split_log(x: Number) -> tuple[Number, Number]:
    """(f, n), where x = (1 + f) 2^n, and 1 + f is within a factor of root 2 from 1."""
    tiny = x < sys.float_info.min
    moved = tiny.choose(x * 2.0**54, x).bits("add", (1023 << 52) - _ROOT_HALF_BITS)
    exponent = moved.bits("lshr", 52).bits("or", 1075 << 52)
    n = exponent - tiny.choose(2.0**52 + 1023 + 54, 2.0**52 + 1023)
    return moved.bits("and", (1 << 52) - 1).bits("add", _ROOT_HALF_BITS) - 1, n


def _small_log1p(f: Number) -> Number:
    """2 atanh(s) with s = f / (2 + f), whose first term is written f - s f for accuracy."""
    s = f / (f + 2)
    z = s * s
    return s.times_plus(z.times_plus(polynomial(z, _atanh_series(3)), -f), f)


def _with_ends(x: Number, logarithm: Number) -> Number:
    odd = x.equals(0).choose(-math.inf, (x < 0).choose(math.nan, x))
    return ((x > 0) & (x < math.inf)).choose(logarithm, odd)


def log(x: Number) -> Number:
    f, n = _split_log(x)
    return _with_ends(x, n.times_plus(_LN2_HIGH, n.times_plus(_LN2_LOW, _small_log1p(f))))


def log2(x: Number) -> Number:
    f, n = _split_log(x)
    return _with_ends(x, _small_log1p(f).times_plus(float(1 / _LN2), n))


def log1p(x: Number) -> Number:
    near = x + 1
    lost = ((near > 0) & (near < math.inf)).choose((x - (near - 1)) / near, 0.0)
    return (routine("lanes.log", log, near) + lost).apply("copysign", x)


def _sum(large: Number, small: Number) -> tuple[Number, Number]:
    """The rounded sum, and what rounding lost."""
    total = large + small
    return total, (large - total) + small


def _long_log(x: Number) -> tuple[Number, Number]:
    """The logarithm to about 64 bits, as a part of 26 bits and the rest.

    It is n log 2 + 2 atanh(s) + 2 atanh(d), where s is so short that its cube is exact, and d is
    what the addition formula leaves over.
    """
    f, n = _split_log(x)
    s, short = (f / (f + 2)).leading(17), f.leading(26)
    d = (((f - (s + s)) - s * short) - s * (f - short)) / ((-s).times_plus(f, f + 2))
    z = s * s
    cube = z * s
    second = (cube * (2 / 3)).leading(26)
    rest = (cube + cube - second * 3).times_plus(1 / 3, d * (d * d).times_plus(2 / 3, 2.0))
    rest = (cube * z).times_plus(polynomial(z, _atanh_series(5)), n.times_plus(_LN2_LOW, rest))
    total, lost = _sum(n * _LN2_HIGH, s + s)
    total, more = _sum(total, second)
    high = (total + rest).leading(26)
    return high, ((total - high) + rest) + (lost + more)


def log10(x: Number) -> Number:
    """By the long logarithm, so that powers of ten give whole numbers."""
    high, low = _long_log(x)
    first, second = pieces(1 / _LN10, 26)
    return _with_ends(x, high * first + high.times_plus(second, low * float(1 / _LN10)))


def _whole(size: Number) -> Flag:
    return ~(size < 2.0**52) | (size + 2.0**52 - 2.0**52).equals(size)


def power(x: Number, y: Number) -> Number:
    """exp(y log x), carried so far that a result which a double can hold comes out exactly."""
    size = abs(x)
    high, low = _long_log(size)
    short = y.leading(26)
    product, tail = short * high, (y - short).times_plus(high, y * low)
    n = _doublings(product)
    r, lost = _sum(n.times_plus(-_LN2_HIGH, product), n.times_plus(-_LN2_LOW, tail))
    first, more = _sum(r.bits("and", 0) + 1, r)
    rest = (r * r).times_plus(polynomial(r, _exp_series()), lost.times_plus(first, more))
    result = _scaled(first + rest, n)

    rough = y * _with_ends(size, high)
    result = (abs(rough) < _REACH).choose(result, (rough < 0).choose(0.0, rough * math.inf))
    whole = _whole(abs(y))
    result = (whole & ~_whole(abs(y) * 0.5)).choose(result.apply("copysign", x), result)
    result = ((x < 0) & (x > -math.inf) & ~whole).choose(math.nan, result)
    one = y.equals(0) | x.equals(1) | (size.equals(1) & abs(y).equals(math.inf))
    return one.choose(1.0, result)
