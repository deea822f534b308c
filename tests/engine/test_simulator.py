import math

import numpy as np
import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics


def driven(block, mode, *after):
    model = ip.Model("m")
    model.add("x", blocks.Constant(1.0), modes=[mode])
    model.add("y", block, ["x"])
    for part in after:
        model.add(*part)
    return model


def test_each_failure_has_its_own_window(units):
    total = units([1e-3] * 3, 1).simulate("u1:omission > u3:omission").signals["total"]
    assert [total[t] for t in (0.19, 0.2, 1.19, 1.2, 2.0)] == [3, 2, 2, 1, 1]
    assert total.index[-1] == 2.0


def test_metrics_cover_the_whole_window_and_the_miss_has_a_time(quick):
    model = driven(blocks.Integrator(), failures.Omission(rate=1e-3))
    row = quick(model, metrics.Deviation("y", 0.255)).run().configurations.iloc[1]
    assert row["y deviation"] == pytest.approx(0.8)
    assert (row["status"], row["missed"]) == ("failed", "y deviation")
    assert row["missed_after"] == pytest.approx(0.26)


def test_the_requirement_named_is_the_first_missed_and_the_limit_itself_passes(quick):
    model = driven(blocks.Integrator(), failures.Omission(rate=1e-3))
    both = quick(model, metrics.Deviation("y", 0.1), metrics.Deviation("x", 0.9))
    assert both.simulate("x:omission").missed == "x deviation"
    assert quick(model, metrics.Deviation("x", 1.0)).simulate("x:omission").status == "ok"


def test_overflow_fails_with_that_reason_and_spares_the_other_lanes(quick):
    model = ip.Model("m")
    unstable = failures.Replaced(blocks.Linear(([1], [1, -2000])), rate=1e-3, name="unstable")
    model.add("x", blocks.Constant(1.0))
    model.add("y", blocks.Lag(0.1), ["x"], [unstable, failures.Bias(0.5, rate=1e-3)])
    model.add("z", blocks.Saturation(-2, 2), ["y"])
    table = quick(model, metrics.Deviation("z", 5)).run().configurations.set_index("sequence")
    assert table.loc["y:unstable", "missed"] == "overflow or NaN"
    assert table.loc["y:unstable", "severity"] == math.inf
    assert table.loc["y:bias", "severity"] == pytest.approx(0.1)


def test_a_passing_nan_is_not_hidden_by_a_voter(quick):
    blip = failures.Custom(lambda t, y: np.where(t < 0.1, -1.0, y), rate=1e-3)
    voter = ("v", blocks.Voter(0.1), ["y", "one", "one"])
    model = driven(blocks.Function(np.sqrt), blip, voter, ("one", blocks.Constant(1.0)))
    assert quick(model, metrics.Deviation("v", 5)).simulate("x:custom").missed == "overflow or NaN"


def test_a_mode_that_is_nan_only_while_it_is_off_is_harmless(quick):
    mode = failures.Custom(lambda t, y: y, rate=1e-3, name="same")
    model = driven(blocks.Gain(1.0), mode)
    model.add("w", blocks.Gain(1.0), ["y"], [failures.Custom(lambda t, y: y / t, rate=1e-3)])
    assert quick(model, metrics.Deviation("w", 5)).simulate("x:same").status == "ok"


@pytest.mark.parametrize("pole", [300, 1e3, 1e5, 1e40])
def test_a_block_too_stiff_for_the_step_is_an_error_not_a_failure(pole, quick):
    def block(**options):
        return blocks.Nonlinear(lambda t, x, u: (1 + pole * (1 - u[0])) * (u[0] - x[0]), **options)

    study = quick(driven(block(), failures.Omission(rate=1e-3)), metrics.Deviation("y", 5))
    with pytest.raises(ip.InputError, match=r"'y' is too stiff.*'x:omission'.*substeps"):
        study.run()
    if pole <= 1e3:
        model = driven(block(substeps=8), failures.Omission(rate=1e-3))
        assert quick(model, metrics.Deviation("y", 5)).run().single_points_of_failure == []


@pytest.mark.parametrize(
    ("dynamics", "initial"),
    [
        (lambda t, x, u: [1e-6 * x[1], 1e11 * (u[0] - x[0]) - 50 * x[1]], [1, 0]),
        (lambda t, x, u: 1e4 * np.tanh(30 * (u[0] - x[0])), 1),
        (lambda t, x, u: 1e3 * np.sin(u[0] - x[0]), 1),
        (lambda t, x, u: 500 * (u[0] - x[0] ** 3), 1),
        (lambda t, x, u: [150 * (x[1] - x[0]) + u[0] - x[0], 150 * (x[0] - x[1])], [1, 1]),
        (lambda t, x, u: [x[1], 150**2 * (u[0] - x[0]) + 6 * x[1]], [1, 0]),
    ],
    ids=["oscillator in odd units", "saturating", "sine", "cubic", "coupled", "flutter"],
)
def test_other_kinds_of_stiffness(dynamics, initial, quick):
    model = driven(blocks.Nonlinear(dynamics, initial=initial), failures.Omission(rate=1e-3))
    with pytest.raises(ip.InputError, match="'y' is too stiff"):
        quick(model, metrics.Deviation("y", 5)).run()


def orifice(t, x, u):
    return 8 * np.sign(u[0] - x[0]) * np.sqrt(abs(u[0] - x[0]))


@pytest.mark.parametrize(
    ("dynamics", "initial"),
    [
        (lambda t, x, u: (1 - u[0]) * 20 * (1 + x[0] ** 2), 0),
        (lambda t, x, u: [x[1], 40 * (u[0] - x[0]) - 9 * np.sign(x[1]) - 9 * x[1]], [0, 0]),
        (lambda t, x, u: 9 * u[0] - 9 * np.sqrt(np.maximum(x[0], 0)), 0),
        (orifice, 0),
        (lambda t, x, u: [1e-9 * x[1], 1e11 * (u[0] - x[0]) - 20 * x[1]], [0, 0]),
        (lambda t, x, u: (1 - u[0]) * 30 * (1 + x[0]) - 1e-3 * x[0] ** 3, 0),
    ],
    ids=["escape", "dry friction", "tank", "orifice", "odd units", "stiff after the miss"],
)
def test_what_is_not_stiffness_gets_its_verdict(dynamics, initial, quick):
    model = driven(blocks.Nonlinear(dynamics, initial=initial), failures.Omission(rate=1e-3))
    study = quick(model, metrics.Deviation("y", 0.3), window=3.0, inject_at=1.0)
    assert study.run().single_points_of_failure == ["x:omission"]


def test_the_worst_trial_decides_and_the_failing_share_is_reported(quick):
    model = ip.Model("m")
    model.add("x", blocks.Pulse(1.0, 0.3, 0.2, period=1.0), modes=[failures.Stuck(rate=1e-3)])
    model.add("y", blocks.Integrator(), ["x"])
    study = quick(model, metrics.Deviation("y", 0.3), inject_at=[0.1, 0.4, 0.7, 0.8], seed=[3, 4])
    row = study.run().configurations.iloc[1]
    assert (row["status"], row["failing_share"], row["inject_at"]) == ("failed", 0.25, 0.4)
    assert row["y deviation"] == pytest.approx(0.5)
    assert study.simulate("x:stuck").signals["x"].iloc[-1] == 1


def test_every_configuration_sees_the_references_noise(quick):
    model = ip.Model("m")
    model.add("x", blocks.Noise(100.0, 0.01), modes=[failures.Gain(1.0, rate=1e-3)])
    model.add("y", blocks.Lag(0.1), ["x"])
    assert list(quick(model, metrics.Deviation("y", 1)).run().configurations["severity"]) == [0, 0]


def test_a_metric_that_is_only_reported_changes_no_verdict(quick):
    parts = [("ratio", blocks.Function(lambda x: 1 / x), ["x"]), ("z", blocks.Lag(0.1), ["ratio"])]
    model = driven(blocks.Gain(1.0), failures.Omission(rate=1e-3), *parts)
    study = quick(model, metrics.Deviation("y", 5), metrics=[metrics.Mean("z")])
    row = study.run().configurations.iloc[1]
    assert (row["status"], math.isnan(row["z mean"])) == ("ok", True)
