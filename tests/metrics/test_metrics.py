import math

import control
import numpy as np
import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics


@pytest.fixture
def value(quick):
    """A metric of y = 1 + 2 sin(2 pi t), doubled by its failure, over one whole period."""

    def measure(metric):
        model = ip.Model("m")
        model.add("wave", blocks.Sine(2.0, 1.0))
        model.add("y", blocks.Function(lambda w: 1 + w), ["wave"], [failures.Gain(2, rate=1e-3)])
        study = quick(model, metrics.Peak("wave", 9), metrics=[metric], window=1.2)
        return study.run().configurations[metric.name][1]

    return measure


def reference_model():
    model = ip.Model("ideal")
    model.add("y", blocks.Constant(10.0))
    model.add("other", blocks.Constant(20.0))
    return model


class Swing(metrics.Metric):
    def measure(self, time, signal, reference):
        return signal.max() - signal.min()


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        (metrics.Deviation("y"), 3),
        (metrics.Deviation("y", reference="wave"), 4),
        (metrics.Deviation("y", reference=5.0), 7),
        (metrics.Deviation("y", reference=reference_model()), 12),
        (metrics.Deviation("y", reference=(reference_model(), "other")), 22),
        (metrics.Peak("y"), 6),
        (metrics.Mean("y"), 2),
        (metrics.Minimum("y"), -2),
        (metrics.Minimum("wave"), -2),
        (metrics.RmsDeviation("y"), math.sqrt(3)),
        (metrics.SteadyStateError("y", reference=0.0, end=0.75), 2),
        (metrics.Custom("y", lambda t, y, r: t[np.argmin(y - r)]), 0.75),
        (Swing("y"), 8),
    ],
)
def test_closed_forms(metric, expected, value):
    assert value(metric) == pytest.approx(expected, rel=1e-12)


def test_a_band_a_floor_and_a_limit_that_loosens(units, quick):
    model = units([1e-3] * 3, 1).model

    def failing_depth(metric):
        table = quick(model, metric).run("all").configurations
        return set(table.query("status == 'failed'")["failures"])

    assert failing_depth(metrics.Band("total", 1.5, 3.5)) == {2}
    assert failing_depth(metrics.Mean("total", 0.5, at_least=True)) == {3}
    assert failing_depth(metrics.Minimum("total", 2)) == {2}
    assert failing_depth(metrics.Deviation("total", 1.5)) == {2}
    assert failing_depth(metrics.Deviation("total", lambda c: [1.5, 2.5][c.failures > 1])) == {3}


@pytest.fixture
def step_metrics(quick):
    def measure(system, size=1.0, window=30.0, **options):
        model = ip.Model("m")
        model.add("r", blocks.Constant(size))
        model.add("y", blocks.Linear(system), ["r"])
        kinds = (metrics.Overshoot, metrics.RiseTime, metrics.SettlingTime)
        wanted = [kind("y", initial=0.0, **options) for kind in kinds]
        study = quick(model, metrics.Peak("r", 9), metrics=wanted, window=window, inject_at=0)
        return list(study.simulate().metrics["value"][1:])

    return measure


@pytest.mark.parametrize("size", [1.0, -2.5])
@pytest.mark.parametrize(
    "system",
    [
        control.tf([4], [1, 1.2, 4]),
        control.tf([1], [1, 1]),
        control.tf([-1, 2], [1, 2, 2]),
        control.tf([8, 18, 32], [1, 6, 14, 24]),
    ],
)
def test_step_metrics_agree_with_python_control(system, size, step_metrics):
    info = control.step_info(size * system, np.arange(3001) * 0.01)
    expected = [info["Overshoot"], info["RiseTime"], info["SettlingTime"]]
    assert step_metrics(system, size) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "system",
    [
        control.tf([1], [1, 0]),
        control.tf([1, 0.002], [0.1, 1, 0]),
        control.tf([1], [1, 0, 1]),
        control.tf([1], [1, -0.1]),
    ],
    ids=["ramp", "step and slow ramp", "oscillation", "growth"],
)
def test_what_does_not_settle_is_never_called_settled(system, step_metrics):
    assert step_metrics(system) == [math.inf] * 3


def test_a_response_that_stops_short_of_its_reference_never_rises_or_settles(step_metrics):
    assert step_metrics(control.tf([0.5], [1, 1]), reference="r") == [0, math.inf, math.inf]


def test_a_metric_must_give_one_number_of_a_real_signal(value):
    with pytest.raises(ip.InputError, match="Return one number"):
        value(metrics.Custom("y", lambda t, y, r: y))
    with pytest.raises(ip.InputError, match=r"reads 'wav'.*Did you mean 'wave'"):
        value(metrics.Deviation("wav"))


@pytest.mark.parametrize("system", [control.tf([3, 1], [1, 1]), control.tf([0.5, 1], [1, 1])])
def test_a_later_step_through_a_system_with_feedthrough(system, quick):
    model = ip.Model("m")
    model.add("r", blocks.Step(1.0, 2.0))
    model.add("y", blocks.Linear(system), ["r"])
    wanted = [
        k("y", start=2.0) for k in (metrics.Overshoot, metrics.RiseTime, metrics.SettlingTime)
    ]
    values = quick(model, metrics.Peak("r", 9), metrics=wanted, window=32.0).simulate().metrics
    info = control.step_info(system, np.arange(3001) * 0.01)
    expected = [info["Overshoot"], info["RiseTime"], info["SettlingTime"]]
    assert list(values["value"][1:]) == pytest.approx(expected, abs=1e-5)


def test_a_reference_that_would_be_ignored_is_refused():
    with pytest.raises(ip.InputError, match="takes no reference"):
        metrics.Mean("y", reference=1.5)
