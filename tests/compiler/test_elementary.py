"""The functions that run in lanes, against mpmath."""

import itertools
import math
from functools import cache

import mpmath
import numpy as np
import pytest

from inpresto.compiler import jit
from inpresto.compiler.symbols import Symbol

COUNT = 150
RANDOM = np.random.default_rng(0)
BASELINE = jit.Processor(jit.host().triple)


def between(*limits):
    return np.concatenate([RANDOM.uniform(a, b, COUNT) for a, b in itertools.pairwise(limits)])


def sizes(low, high, signed=True):
    return 10 ** between(low, high) * (RANDOM.choice([-1, 1], COUNT) if signed else 1)


def joined(*parts):
    return np.concatenate(parts, axis=-1)


def powers(bases):
    """Exponents that take the result anywhere in the range of doubles."""
    return [bases, RANDOM.uniform(-740, 709, len(bases)) / np.log(bases)]


# 29 and 9206271 quarter turns are among those that come nearest to a double.
QUARTERS = np.append(RANDOM.integers(1, 42_000, COUNT), [29, 58, 29 * 1024, 9206271]) * np.pi / 2
ANGLES = joined(between(-7, -0.9, -0.7, 0.7, 0.9, 7, 7e4), sizes(-300, 300), QUARTERS)
EXPONENTS = joined(between(-745, -40, -1.1, -0.3, 0.3, 0.4, 1.1, 40, 709.7), sizes(-300, 0))
POSITIVE = joined(between(0.3, 0.7, 1.4, 3), sizes(-323, 308, False), 1 + sizes(-15, -1))
SINES = joined(between(-1, 0.4, 0.6, 1), sizes(-300, 0), 1 - sizes(-16, -1, False))
POINTS = joined([between(-2, 2), between(-2, 2)], [sizes(-320, 308), sizes(-320, 308)])
CASES = {
    "sin": (mpmath.sin, np.sin, ANGLES),
    "cos": (mpmath.cos, np.cos, ANGLES),
    "tan": (mpmath.tan, np.tan, ANGLES),
    "asin": (mpmath.asin, np.arcsin, SINES),
    "acos": (mpmath.acos, np.arccos, SINES),
    "atan": (mpmath.atan, np.arctan, joined(between(-3, 0.4, 0.6, 3), sizes(-300, 308))),
    "atan2": (mpmath.atan2, np.arctan2, POINTS),
    "hypot": (mpmath.hypot, np.hypot, POINTS),
    "exp": (mpmath.exp, np.exp, EXPONENTS),
    "exp2": (lambda x: 2**x, np.exp2, EXPONENTS * 1.44),
    "expm1": (mpmath.expm1, np.expm1, EXPONENTS),
    "cosh": (mpmath.cosh, np.cosh, EXPONENTS * 0.95),
    "tanh": (mpmath.tanh, np.tanh, EXPONENTS / 2),
    "log": (mpmath.log, np.log, POSITIVE),
    "log2": (lambda x: mpmath.log(x, 2), np.log2, POSITIVE),
    "log10": (mpmath.log10, np.log10, POSITIVE),
    "log1p": (mpmath.log1p, np.log1p, joined(between(-1, 3), sizes(-20, 0), POSITIVE)),
    "pow": (
        mpmath.power,
        np.float_power,
        joined(powers(POSITIVE), [between(0, 9), between(-5, 5)]),
    ),
}
ODD = [0, 5e-324, 1e-310, 0.5, 1, 2, 3, 709.9, 1e4, 2.0**52 + 1, 2.0**53 + 2, 1.7e308, math.inf]
ODD = [*ODD, *(-float(x) for x in ODD), math.nan]


@pytest.fixture(scope="module")
def function(compiled):
    @cache
    def make(name, lanes=8, processor=None, op="call"):
        def equations(u):
            graph = u[0].graph
            return [Symbol(graph, graph.make(op, *(x.node for x in u), detail=name))]

        code = compiled(equations, CASES[name][1].nin, lanes, processor)
        return lambda arguments: code(np.transpose(arguments))[:, 0]

    return make


@pytest.mark.parametrize("name", CASES)
def test_within_four_units_in_the_last_place(name, function):
    exact, _, arguments = CASES[name]
    with mpmath.workprec(100):
        expected = [exact(*map(mpmath.mpf, row)) for row in np.atleast_2d(arguments).T]
        for processor in (None, BASELINE):
            pairs = zip(function(name, 8, processor)(arguments).tolist(), expected, strict=True)
            errors = [float(abs(a - b) / math.ulp(b)) for a, b in pairs]
            assert np.max(errors) <= 4


@pytest.mark.parametrize("name", CASES)
def test_odd_arguments_in_any_lane(name, function, same_bits):
    _, ufunc, usual = CASES[name]
    odd = np.transpose(list(itertools.product(ODD, repeat=ufunc.nin)))
    with np.errstate(all="ignore"):
        expected = ufunc(*odd)
    actual = function(name)(odd)
    np.testing.assert_allclose(actual, expected, rtol=1e-15, atol=1e-323)
    exact = ~np.isfinite(expected) | (expected == 0)
    same_bits(actual[exact], expected[exact])
    mixed = np.random.default_rng(1).permutation(joined(odd, np.atleast_2d(usual)), axis=1)
    same_bits(function(name)(mixed), function(name, 1)(mixed))


@pytest.mark.parametrize("processor", [None, BASELINE])
def test_what_a_double_can_hold_comes_out_exactly(processor, function, same_bits):
    pairs = [(x, y) for x in range(-40, 41) for y in range(34) if abs(x**y) < 2**53]
    power = function("pow", 8, processor)
    same_bits(power(np.transpose(pairs)), [x**y for x, y in pairs])
    same_bits(power([np.arange(999) ** 2, [0.5] * 999]), range(999))
    same_bits(power([POSITIVE, np.ones_like(POSITIVE)]), POSITIVE)
    same_bits(function("log10", 8, processor)([float(10**n) for n in range(23)]), range(23))
    same_bits(function("log2", 8, processor)(2.0 ** np.arange(-1074, 1024)), range(-1074, 1024))


def test_the_library_operation_is_the_c_librarys(function, same_bits):
    same_bits(function("sin", op="library")(ANGLES), [math.sin(x) for x in ANGLES])


def test_sine_and_cosine_share_one_call(compiled):
    code = compiled(lambda u: [np.sin(u[0]), np.cos(u[0]), np.cos(u[1])], 2)
    module = str(jit.host().module(code.source))
    assert sum("call" in line and "sincos" in line for line in module.splitlines()) == 2
    np.testing.assert_allclose(code([[1, 2]])[0], [math.sin(1), math.cos(1), math.cos(2)])
