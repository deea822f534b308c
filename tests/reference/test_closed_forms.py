"""Whole studies, from diagram to bounds, against closed forms."""

import math

import mpmath
import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics


def close(expected):
    return pytest.approx(float(expected), rel=1e-9, abs=0)


def two_of_three(q):
    return 3 * q**2 - 2 * q**3


def voted(quick, rate):
    model = ip.Model("two out of three")
    model.add("x", blocks.Constant(1.0))
    for n in (1, 2, 3):
        model.add(f"s{n}", blocks.Lag(0.02), ["x"], [failures.Omission(rate=rate)])
    model.add("y", blocks.Voter(0.1), ["s1", "s2", "s3"])
    return quick(model, metrics.Deviation("y", 0.5))


@pytest.mark.parametrize("rate", [0.1, 1e-3, 1e-6, 1e-9, 5e-13, 1e-20])
def test_two_out_of_three(rate, quick):
    result = voted(quick, rate).run("all")
    with mpmath.workdps(60):
        exact = two_of_three(-mpmath.expm1(-mpmath.mpf(rate) * 100))
        assert result.unreliability == (close(exact), close(exact))
        assert result.reliability.lower == close(1 - exact)
    assert result.states == 10


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        (failures.Weibull(2.5, 4e4), (100 / 4e4) ** 2.5),
        (failures.Weibull(0.5, 1e9), (100 / 1e9) ** 0.5),
        (lambda t: 1e-7 * math.exp(t / 50), 5e-6 * math.expm1(2)),
    ],
)
def test_two_out_of_three_with_rates_that_vary(rate, integral, quick):
    assert voted(quick, rate).run().unreliability.lower == close(
        two_of_three(-math.expm1(-integral))
    )


def test_a_common_cause(quick):
    study = voted(quick, 1e-3)
    study.model.add_common_cause("fire", ["s1:omission", "s2:omission"], rate=2e-5)
    result = study.run("all")
    assert result.single_points_of_failure == ["fire:common-cause"]
    assert result.reliability.lower == close(
        math.exp(-2e-3) * (1 - two_of_three(-math.expm1(-0.1)))
    )
    assert study.simulate("s1:omission > fire:common-cause").signals["s2"].iloc[-1] == 0


def test_the_papers_sensor_goes_from_mode_to_mode(quick):
    omission, gain, bias, after_gain, after_bias = 4e-4, 3e-4, 2e-4, 5e-3, 7e-3
    sensor = ip.Subsystem("sensor", inputs=["x"], outputs=["y"])
    sensor.add("lag", blocks.Lag(0.01), ["x"])
    sensor.add("late", blocks.Delay(0.01), ["lag"])
    sensor.add("y", blocks.Quantiser(0.001, "up"), ["late"])
    model = ip.Model("sensor")
    model.add("x", blocks.Constant(1.0))
    lost = failures.Omission(rate=omission, after={"gain": after_gain, "bias": after_bias})
    model.add(
        "s", sensor, ["x"], [lost, failures.Gain(1.5, rate=gain), failures.Bias(0.1, rate=bias)]
    )
    result = quick(model, metrics.Deviation("s", 0.8)).run("all")
    leaving = omission + gain + bias
    healthy = math.exp(-100 * leaving)
    degraded = [
        into * (healthy - math.exp(-100 * onward)) / (onward - leaving)
        for into, onward in ((gain, after_gain), (bias, after_bias))
    ]
    table = result.configurations.set_index("sequence")
    assert list(table.index[4:]) == ["s:gain > s:omission", "s:bias > s:omission"]
    assert table["probability"]["s:gain"] == close(degraded[0])
    assert result.unreliability.lower == close(1 - healthy - sum(degraded))
    assert list(result.fmea["sequence"][:3]) == ["s:omission", *table.index[4:]]
    assert list(result.failing_sequences["minimal"]) == [True, False, False]
