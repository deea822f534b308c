"""Rate functions of every shape, against their integrals in closed form."""

import functools
import math

import numpy as np
import pytest
from scipy import stats

from inpresto import InputError
from inpresto.core.rates import Weibull, checked_rate
from inpresto.markov.hazards import hazards, tabulate
from inpresto.markov.tree import TreeChain

pytestmark = pytest.mark.filterwarnings("error")


def one_part(function, hours):
    states = np.arange(2)
    exits = np.array([[True], [False]])
    return TreeChain(states - 1, states - 1, states, exits, [tabulate(function, hours, "a")])


def onset(power, at=100):
    return lambda h: 0 if h <= at else power * 1e-6 * ((h - at) / 1e6) ** (power - 1)


def burst(h, start, length):
    return 1.0 if start <= h < start + length else 1e-9


KNOTS = np.arange(2001.0)
PROFILE = np.random.default_rng(0).uniform(0, 1e-5, len(KNOTS))
LIFE = stats.lognorm(0.5, scale=900)
CASES = {
    "onset": (onset(0.2), 500, 4e-4**0.2),
    "sharp onset": (onset(0.05, 0.1 + 0.2), 500, 499.7e-6**0.05),
    "onset at the middle": (onset(0.2, 250), 500, 250e-6**0.2),
    "onset at a power of two": (onset(0.3, 128), 500, 372e-6**0.3),
    "onset at zero": (onset(0.02, 0), 500, 5e-4**0.02),
    "pole with no value": (
        lambda h: 1e-4 * abs(h - 77.7) ** -0.7,
        100,
        (77.7**0.3 + 22.3**0.3) / 3e3,
    ),
    "pole at the end": (lambda h: 1e-4 * (500 - h) ** -0.8, 500, 5e-4 * 500**0.2),
    "pole in numpy": (lambda h: 1e-4 / np.sqrt(np.abs(h - 100)), 500, 6e-3),
    "pole in days": (
        lambda h: 1e-5 * abs(h / 24 - 4.1) ** -0.5,
        240,
        48e-5 * (4.1**0.5 + 5.9**0.5),
    ),
    "pole between floats": (
        lambda h: 1e-4 * abs(math.sin(h)) ** -0.5,
        3 * math.pi - math.pi / 2,
        2.5e-4 * math.gamma(0.25) * math.gamma(0.5) / math.gamma(0.75),
    ),
    "two powers": (
        lambda h: 1e-3 + onset(0.2)(h) + 50 * onset(0.4)(h),
        100.5,
        0.1005 + 5e-7**0.2 + 50 * 5e-7**0.4,
    ),
    "logarithm": (lambda h: -1e-3 * math.log(abs(h - 1)), 2, 2e-3),
    "capped pole": (
        lambda h: 0 if h < 100 else 1e-4 * max(h - 100, 1e-8) ** -0.8,
        500,
        5e-4 * (400**0.2 - 0.8 * 1e-8**0.2),
    ),
    "a pole a day": (lambda h: 1e-5 * (h % 24) ** -0.6, 720, 30 * 2.5e-5 * 24**0.4),
    "shifts": (lambda h: 1e-5 if h % 24 < 8 else 1e-6, 8760, 365 * 96e-6),
    "take-offs": (lambda h: 1e-4 if h % 2 < 0.02 else 1e-7, 10_000, 5000 * (2e-6 + 1.98e-7)),
    "odd period": (lambda h: 1e-3 * ((h + 3) % 7.3 < 0.01), 7300, 1e-2),
    "in step with a grid": (lambda h: 1e-5 * (0.6 < h % 1 < 0.9), 4096, 4096 * 3e-6),
    "sine": (lambda h: 1e-6 * (1 + math.sin(math.pi * h / 12)), 87_600, 0.0876),
    "sawtooth": (lambda h: 1e-7 * (h % 10), 8760, 876 * 5e-6),
    "corners": (lambda h: np.interp(h, KNOTS, PROFILE), 2000, np.trapezoid(PROFILE)),
    "a second in a year": (
        functools.partial(burst, start=4321.123, length=2**-12),
        8760,
        2**-12 * (1 - 1e-9) + 8760e-9,
    ),
    "bell": (lambda h: math.exp(-(((h - 1234.56) / 1e-3) ** 2)), 8760, 1e-3 * math.pi**0.5),
    "lognormal": (lambda h: LIFE.pdf(h) / LIFE.sf(h), 500, -LIFE.logsf(500)),
    "cancellation": (lambda h: 1 - math.exp(-h / 1e8), 500, 125e-5 * (1 - 5e-6 / 3)),
    "never": (lambda h: 0, 500, 0.0),
}


@pytest.mark.parametrize("name", CASES)
def test_a_valid_rate_is_integrated(name):
    function, hours, integral = CASES[name]
    found = one_part(function, hours).solve(hours).probability
    assert found == pytest.approx([math.exp(-integral), -math.expm1(-integral)], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("function", "integral", "times"),
    [
        (lambda h: 0.5 * (h / 100) ** 49, lambda h: (h / 100) ** 50, [80, 100, 105]),
        (lambda h: 4 * (h / 100) ** 399, lambda h: (h / 100) ** 400, [97, 100, 101]),
        (lambda h: 1e-9 * math.exp(h), lambda h: 1e-9 * math.expm1(h), [1, 20, 24]),
        (lambda h: 1e12 if h > 100 else 1e-9, lambda h: 1e-9 * h, [1, 100]),
        (lambda h: 1 / (900 - h) if h < 900 else 0, lambda h: -math.log1p(-h / 900), [1, 899]),
    ],
    ids=["wear-out", "overflow", "Gompertz", "life limit", "uniform life"],
)
def test_a_rate_that_is_sure_to_strike_is_right_before_it_does(function, integral, times):
    chain = one_part(function, 8760)
    for time in times:
        exact = [math.exp(-integral(time)), -math.expm1(-integral(time))]
        assert chain.solve(time).probability == pytest.approx(exact, rel=1e-9, abs=0)
    assert chain.solve(8760).probability == pytest.approx([0, 1], abs=1e-11)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda: 1e-6, "TypeError.*takes the mission time"),
        (lambda h, load: 1e-6, "TypeError.*load"),
        (lambda h: None, "is None"),
        (lambda h: [1e-6, 1e-6], "finite number"),
        (lambda h: (h - 100) ** -0.5, "finite number"),
        (lambda h: math.sqrt(h - 100), "ValueError"),
        (lambda h: math.nan if h > 400 else 1e-6, "at 400.* is nan"),
        (lambda h: 1e-6 / (1 + math.exp(2 * h)), "OverflowError"),
        (lambda h: 1e-6 / h, "no finite integral just after 0 h"),
        (lambda h: 1e-6 / abs(h - 100), "no finite integral just after 100 h"),
        (lambda h: np.random.default_rng().random(), "too rough"),
        (lambda h: 1 / (x * math.log(x / 1e3) ** 2) if (x := h - 100) > 0 else 0, "known only to"),
    ],
)
def test_what_cannot_be_integrated_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        tabulate(function, 500, "a")


@pytest.mark.parametrize("function", [lambda: 1e-6, lambda h, load: 1e-6, Weibull])
def test_wrong_arguments_are_refused_where_the_rate_is_given(function):
    with pytest.raises(InputError, match="rate of pump cannot be called with a time alone"):
        checked_rate(function, "pump")


def test_poles_whose_order_cannot_be_told_give_a_warning():
    hazards({"a": onset(0.1), "b": onset(0.1), "c": Weibull(0.5, 10)}, 500)
    with pytest.warns(UserWarning, match="both singular at 100 h"):
        hazards({"a": onset(0.1), "b": onset(0.2)}, 500)


def test_a_constant_rate_has_a_limit():
    with pytest.raises(InputError, match=r"1e\+100 an hour or less"):
        hazards({"a": 1e200}, 500)


def test_the_number_of_pieces_has_a_limit(monkeypatch):
    monkeypatch.setattr("inpresto.markov.tabulation._MOST_PIECES", 1000)
    with pytest.raises(InputError, match="over 1,000 smooth pieces"):
        tabulate(lambda h: 1e-6 * (np.sin(100 * h) > 0), 500, "a")
