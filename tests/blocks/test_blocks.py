"""Each block against its equation, worked by hand."""

import math

import control
import numpy as np
import pytest
from scipy import stats

import inpresto as ip
from inpresto import blocks


def ramp(t):
    return t


def at(signal, *times):
    return pytest.approx([signal[time] for time in times], abs=1e-12)


def test_sources(response):
    assert at(response(blocks.Square(2.0, 2.0)), 0, 0.24, 0.25, 0.49, 0.5) == [2, 2, -2, -2, 2]
    assert at(response(blocks.Step(3.0, 0.3)), 0.29, 0.3) == [0, 3]
    assert at(response(blocks.Pulse(3.0, 0.1, 0.2)), 0.09, 0.1, 0.29, 0.3, 0.6) == [0, 3, 3, 0, 0]
    assert at(response(blocks.Pulse(3.0, 0.1, 0.2, 0.5)), 0.59, 0.6, 0.8) == [0, 3, 0]
    assert at(response(blocks.Sine(2.0, 1.0)), 0.25, 0.5) == [2, 0]


def test_a_square_wave_between_steps_does_not_drift(response):
    wave = response(blocks.Square(1.0, 0.3), window=100.0)
    edges = wave.index[1:][np.diff(wave) != 0]
    lateness = edges - np.arange(1, len(edges) + 1) / 0.6
    assert len(edges) == 60
    assert -1e-9 < min(lateness) <= max(lateness) < 0.01


def test_noise_has_its_distribution_and_its_hold(response):
    noise = response(blocks.Noise(2.0, 0.02, mean=1.0), window=400.0).to_numpy()
    assert (noise[:-1:2] == noise[1::2]).all()
    assert stats.kstest(noise[::2], stats.norm(1, 2).cdf).pvalue > 0.01
    assert abs(np.corrcoef(noise[:-2:2], noise[2::2])[0, 1]) < 0.03
    uniform = response(blocks.UniformNoise(-1, 3, 0.01), window=200.0)
    assert stats.kstest(uniform, stats.uniform(-1, 4).cdf).pvalue > 0.01
    assert response(blocks.Noise(1.0, math.inf)).nunique() == 1


def test_noise_depends_on_seed_name_and_time_but_not_on_the_step(response):
    noise = blocks.Noise(1.0, 0.02)
    first = response(noise)
    assert (response(noise, step=0.005).iloc[::2].to_numpy() == first.to_numpy()).all()
    assert (response(noise, seed=1) != first).all()
    assert (response(blocks.Gain(1.0), noise) != first).all()


@pytest.mark.parametrize(
    ("block", "inputs", "expected"),
    [
        (blocks.Gain(2.5), [2], 5),
        (blocks.Sum("-+-"), [1, 10, 100], -91),
        (blocks.Product(3), [2, 3, 4], 24),
        (blocks.Saturation(-1, 2), [3], 2),
        (blocks.Saturation(-1, 2), [-3], -1),
        (blocks.Quantiser(0.5), [1.3], 1.5),
        (blocks.Quantiser(0.5, "up"), [-1.3], -1),
        (blocks.Quantiser(0.5, "down"), [1.3], 1),
        (blocks.Switch(), [1, 5, 6], 5),
        (blocks.Switch(), [0, 5, 6], 6),
        (blocks.Voter(0.1), [0.19, 0.0, 0.15], 0.15),
        (blocks.Voter(0.1), [5.0, 0.0, 0.08], 0.04),
        (blocks.Voter(0.1), [5.0, 0.0, 5.08], 5.04),
        (blocks.Voter(0.1), [1.0, 1.15, 1.3], 0),
        (blocks.RangeMonitor(4, 2), [4, -4], 0),
        (blocks.RangeMonitor(4, 2), [0, -4.1], 1),
        (blocks.Comparator(0.1, 2), [1, 2, 1.05, 2], 0),
        (blocks.Comparator(0.1, 2), [1, 2, 1, 2.2], 1),
    ],
)
def test_blocks_without_memory(block, inputs, expected, response):
    assert response(block, *map(blocks.Constant, inputs)).iloc[0] == pytest.approx(expected)


def test_blocks_with_memory(response):
    one = blocks.Constant(1.0)
    assert at(response(blocks.Lag(0.5, 3.0), one), 0, 1) == [3, 1 + 2 * math.exp(-2)]
    assert at(response(blocks.Integrator(2.0), one), 0, 1) == [2, 3]
    assert at(response(blocks.Delay(0.3, 7.0), ramp), 0.29, 0.3, 1) == [7, 0, 0.7]
    assert at(response(blocks.Delay(0.305), ramp), 1) == [0.695]
    assert at(response(blocks.Latch(), blocks.Pulse(1, 0.3, 0.01)), 0.29, 0.3, 1) == [0, 1, 1]
    frozen = response(blocks.FreezeMonitor(0.05), lambda t: np.minimum(t, 0.5))
    assert at(frozen, 0.54, 0.55) == [0, 1]


def test_a_bounded_integrator_does_not_wind_up(response):
    y = response(blocks.Integrator(0, (-1, 0.1)), blocks.Square(1.0, 1.0))
    assert at(y, 0.5, 0.6) == [0.1, 0]


def test_a_discrete_system_holds_between_samples(response):
    y = response(blocks.Linear(control.tf([1], [1, -0.5], 0.1)), blocks.Constant(1.0))
    assert at(y, 0.09, 0.1, 0.19, 0.2, 0.3) == [0, 1, 1, 1.5, 1.75]


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (blocks.Pulse(1, 0.1, 0.004), "width.*not a whole number of steps"),
        (blocks.Pulse(1, 0.105, 0.1), "start.*not a whole number of steps"),
        (blocks.Noise(1, 0.015), "hold time.*not a whole number of steps"),
        (blocks.Square(1, 70), "cannot resolve"),
        (blocks.Sine(1, 70), "cannot resolve"),
        (blocks.Linear(control.tf([1], [1, 0.5], 0.015)), "sample time.*not a whole number"),
    ],
)
def test_times_are_never_rounded_silently(block, message, response):
    with pytest.raises(ip.InputError, match=f"In block 'y'.*{message}"):
        response(block, *[ramp] * len(block.inputs))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: blocks.Linear(control.tf([1, 0, 0], [1, 1])), "improper"),
        (lambda: blocks.Linear(control.tf([1], [1, 1], True)), "no sample time"),
        (lambda: blocks.Linear(([math.nan], [1, 1])), "NaN"),
        (lambda: blocks.Linear(3.0), "cannot use a float"),
        (lambda: blocks.Linear(([1], [1, 1]), [0, 0]), "1 states"),
        (lambda: blocks.Gain(math.inf), "finite"),
        (lambda: blocks.Lag(0), "above zero"),
        (lambda: blocks.Delay(-1), "negative"),
        (lambda: blocks.Sum("+*"), r"a \+ or a -"),
        (lambda: blocks.Saturation(1, -1), "lower limit first"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(ip.InputError, match=message):
        make()
