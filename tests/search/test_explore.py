import math
import time
from itertools import pairwise

import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics
from inpresto.search import size


def failing_somewhere(random_model, quick, seed):
    """A random study with its limit set so that some configurations fail and some do not."""
    model = random_model(seed)
    values = quick(model, metrics.Deviation("all", 1e9)).run().configurations["all deviation"]
    return quick(model, metrics.Deviation("all", max(values.quantile(0.7), 1e-6)))


def test_the_level_convention(units):
    study = units([1e-3] * 4, 1)
    assert [study.run(level).states for level in (1, 2, 3, 4, 5, "all")] == [2, 6, 18, 42, 65, 65]
    assert study.run(1).unreliability == (0, pytest.approx(-math.expm1(-0.4)))


@pytest.mark.parametrize("seed", range(8))
def test_deeper_bounds_nest_and_hold_the_exhaustive_answer(seed, random_model, quick):
    study = failing_somewhere(random_model, quick, seed)
    results = [study.run(level) for level in (1, 2, 3, 4, "all")]
    exact = results[-1].unreliability.lower
    assert results[-1].truncated == 0 < exact
    for shallow, deep in pairwise(results):
        assert shallow.unreliability.lower <= deep.unreliability.lower * (1 + 1e-12)
        assert deep.unreliability.upper <= shallow.unreliability.upper * (1 + 1e-12)
    early = [study.run(tolerance=0.05), study.run("all", max_configurations=9)]
    for result in results + early:
        total = result.configurations["probability"].sum() + result.truncated
        assert total == pytest.approx(1, rel=1e-12)
        assert result.unreliability.lower * (1 - 1e-12) <= exact
        assert exact <= result.unreliability.upper * (1 + 1e-12)


def test_rows_do_not_depend_on_workers_or_on_the_kind_of_search(random_model, quick):
    study = failing_somewhere(random_model, quick, 1)
    whole = study.run("all", workers=1).configurations
    assert study.run("all", workers=3).configurations.equals(whole)
    some = study.run(tolerance=0.01).configurations.set_index("sequence")
    assert some["severity"].equals(whole.set_index("sequence")["severity"][some.index])


def test_a_tolerance_goes_deep_only_where_it_is_likely(units):
    study = units([3e-3] * 5 + [1e-12] * 5, 6)
    result = study.run(tolerance=1e-4)
    table = result.configurations
    assert result.tolerance_met
    assert result.unreliability.lower == pytest.approx((-math.expm1(-0.3)) ** 5, rel=1e-4)
    assert table["failures"].max() == 5
    assert (table["failures"] == 1).sum() == 10
    assert len(table) < 500


def test_a_tolerance_with_rates_that_vary(units):
    result = units([failures.Weibull(2, 500)] * 6, 4).run(tolerance=0.01)
    q = -math.expm1(-0.04)
    exact = sum(math.comb(6, k) * q**k * (1 - q) ** (6 - k) for k in range(3, 7))
    assert result.tolerance_met
    assert result.unreliability.lower <= exact * (1 + 1e-9) <= 1.01 * result.unreliability.lower


def test_limits_stop_early_and_say_so(units):
    from inpresto.results.summary import coverage

    result = units([1e-3] * 9, 1).run(tolerance=0.01, max_configurations=50)
    assert (len(result.configurations), result.unreliability.lower) == (50, 0)
    assert result.tolerance_met is False
    assert "was not met: no failure was found" in coverage(result)
    assert "single points may be missing" in coverage(
        units([1e-3] * 9, 1).run(max_configurations=3)
    )


def test_a_time_limit_leaves_valid_bounds(units):
    study = units([1e-3] * 7, 2)
    result = study.run("all", time_limit=0.3, progress=lambda *_: time.sleep(0.05))
    exact = study.run("all")
    assert result._record.settings.stopped_by == "time_limit"
    assert result.unreliability.lower <= exact.unreliability.lower <= result.unreliability.upper
    assert 1 < result.states < exact.states


def test_a_search_that_is_too_large_is_refused_with_its_size(units):
    # 1 + 14 + 14 x 13 + ... + 14!/7! is 19,726,085.
    with pytest.raises(ip.InputError, match=r"about 20,000,000 configurations.*--tolerance"):
        units([1e-3] * 14, 1).run(8)


def test_a_search_that_only_looks_too_large_is_run(units):
    assert units([1e-3] * 14, 13).run("all").states == 1 + 14 + 14 * 13


def test_the_limit_holds_even_if_the_estimate_is_wrong(units, monkeypatch):
    monkeypatch.setattr(size, "LIMIT", 100)
    monkeypatch.setattr(size, "check_size", lambda *_: None)
    with pytest.raises(ip.InputError, match="the limit is 100"):
        units([1e-3] * 6, 1).run(5)


def test_modes_in_a_circle_need_a_level_or_a_tolerance(quick):
    model = ip.Model("m")
    high = failures.Bias(0.1, rate=1e-3, after={"gain": 1e-3})
    modes = [
        high,
        failures.Gain(0.9, after={"bias": 1e-3}),
        failures.Omission(after={"gain": 1e-3}),
    ]
    model.add("x", blocks.Constant(1.0), modes=modes)
    study = quick(model, metrics.Deviation("x", 0.5))
    with pytest.raises(ip.InputError, match="in a circle"):
        study.run("all")
    assert study.run(tolerance=1e-6).tolerance_met


def test_the_failure_free_system_must_meet_its_requirements_in_every_window(units, quick):
    model = units([1e-3] * 3, 1).model
    with pytest.raises(
        ip.InputError, match=r"failure-free configuration misses.*'total peak' is 3"
    ):
        quick(model, metrics.Peak("total", 2)).run()
    model.add("clock", blocks.Integrator(), ["u1"])
    late = quick(model, metrics.Peak("clock", 1.5))
    assert late.run(2).states == 5
    with pytest.raises(ip.InputError, match="misses its own requirements in window 2"):
        late.run(3)
