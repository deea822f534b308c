import math

import pytest
from scipy import stats

import inpresto as ip
from inpresto import blocks, failures, metrics


def test_check_finds_what_depends_on_each_setting(quick):
    model = ip.Model("m")
    model.add(
        "timed", blocks.Pulse(1.0, 0.4, 0.1, period=1.0), modes=[failures.Omission(rate=1e-3)]
    )
    model.add("slow", blocks.Constant(0.0), modes=[failures.Bias(0.4, rate=2e-3)])
    model.add("drift", blocks.Integrator(), ["slow"])
    model.add("firm", blocks.Constant(1.0), modes=[failures.Omission(rate=3e-3)])
    study = quick(model, *(metrics.Deviation(name, 0.5) for name in ("timed", "drift", "firm")))
    variations, changes = ip.check(study, level=2, inject_at=[0.3, 0.6])
    assert list(variations.index) == [
        "as it stands",
        *("inject at 0.3 s", "inject at 0.6 s", "seed 1", "seed 2", "step 0.005 s", "window 2 s"),
    ]
    assert set(
        zip(changes["sequence"], changes["variation"], changes["status_varied"], strict=True)
    ) == {
        ("timed:omission", "inject at 0.6 s", "ok"),
        ("slow:bias", "window 2 s", "failed"),
    }
    carried = variations.loc["inject at 0.6 s", "now_surviving_probability"]
    assert carried == pytest.approx(-math.expm1(-0.6) / 6, rel=1e-9)
    assert variations.loc["window 2 s", "lower"] == pytest.approx(-math.expm1(-0.6), rel=1e-9)


def test_a_verdict_that_hangs_on_the_seed(quick):
    model = ip.Model("m")
    model.add("x", blocks.UniformNoise(0, 1, math.inf), modes=[failures.Omission(rate=1e-3)])
    sizes = [
        quick(model, metrics.Peak("x", 2), seed=s).simulate().signals["x"][0] for s in range(3)
    ]
    limit = (sizes[0] + sizes[1]) / 2
    changes = ip.check(quick(model, metrics.Deviation("x", limit))).changes
    differing = {f"seed {s}" for s in (1, 2) if (sizes[s] > limit) != (sizes[0] > limit)}
    assert set(changes["variation"]) == differing


def test_a_variation_that_cannot_run_is_reported(units, quick):
    model = units([1e-3], 1).model
    model.add("clock", blocks.Integrator(), ["u1"])
    variations = ip.check(quick(model, metrics.Peak("clock", 1.5)), 2).variations
    assert "failure-free configuration misses" in variations.loc["window 2 s", "not_run"]
    assert variations.index.str.startswith("inject").sum() == 5


def test_check_sees_shares_conditions_and_alarms_change(quick):
    model = ip.Model("m")
    model.add("u", blocks.Constant(0.0), modes=[failures.Bias(stats.uniform(0, 1), rate=1e-3)])
    model.add("v", blocks.Constant(0.0), modes=[failures.Bias(1.0, rate=1e-3)])
    model.add("x", blocks.Integrator(), ["u"])
    model.add("y", blocks.Integrator(), ["v"])
    model.add("flag", blocks.RangeMonitor(1.2), ["y"])
    case = {"conditions": [ip.FailureCondition("far", [metrics.Peak("y", 1.5)])]}
    study = quick(model, metrics.Peak("x", 0.6), step=0.1, alarms={"flag": ["v"]}, **case)
    checked = ip.check(study, 2, inject_at=[])
    assert set(checked.changes["variation"]) == {"window 2 s"}
    assert checked.changes.set_index("sequence")["change"].to_dict() == {
        "u:bias": "fails: 25% to 67%",
        "v:bias": "meets 'far': 0% to 100%; survives without 'flag': 100% to 0%",
    }
    assert checked.variations.loc["window 2 s", "now_failing"] == 2
