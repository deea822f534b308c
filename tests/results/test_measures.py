"""Each measure against a closed form or brute force."""

import math
from itertools import combinations

import numpy as np
import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def test_the_curve(units):
    study = units([1e-3, 2e-3], 1)
    hours = np.array([300.0, 0.0, 1e-6, 40.0])
    exact = np.expm1(-1e-3 * hours) * np.expm1(-2e-3 * hours)
    whole, cut = study.run("all").curve(hours), study.run(2).curve(hours)
    assert whole["unreliability_lower"].to_numpy() == close(exact)
    assert whole["reliability_upper"].to_numpy() == close(1 - exact)
    assert cut["unreliability_upper"].to_numpy() == close(exact)
    assert (cut["unreliability_lower"] == 0).all()
    assert study.run().curve().index[-1] == 100


def test_rewards_at_the_end_and_accumulated(units):
    rewards = {"working": lambda c: 2 - c.failures, "alone": lambda c: "u1" in c.modes}
    result = units([1e-2] * 2, 1, metrics=[metrics.Mean("total")], rewards=rewards).run("all")
    r = math.exp(-1)
    for name in ("working", "total mean"):
        row = result.rewards.loc[name]
        assert (row["at_end"], row["accumulated"]) == close((2 * r, 200 * (1 - r)))
        assert row["given_survival"] == close(2 * r / (1 - (1 - r) ** 2))
    assert result.rewards.loc["alone", "at_end"] == close(r * (1 - r))
    assert result.expected(lambda c: c.metrics["total mean"] ** 2)["at_end"] == close(
        2 * r + 2 * r * r
    )
    assert units([1e-2] * 2, 1).run(2).rewards["truncated"].iloc[0] == close((1 - r) ** 2)


def test_performance_levels(units):
    levels = {"limping": 1, "full": 0, "reduced": 0.4}
    table = units([1e-2] * 3, 1, performance_levels=levels).run("all").performance
    q = -math.expm1(-1)
    assert list(table.index) == ["full", "reduced", "limping", "failed"]
    assert list(table["lower"]) == close(
        [math.comb(3, k) * q**k * (1 - q) ** (3 - k) for k in range(4)]
    )
    cut = units([1e-2] * 3, 1).run(3).performance
    assert (cut["upper"] - cut["lower"]).to_numpy() == close([q**3] * 3)


def test_shares_and_sensitivities_of_a_series_system(units):
    rates = np.array([1e-3, 4e-3, 2e-3])
    table = units(rates, 3).run().importance
    total = rates.sum()
    assert list(table["component"]) == ["u2", "u3", "u1"]
    assert table["share"].to_numpy() == close(rates[[1, 2, 0]] / total)
    assert table["sensitivity"].to_numpy() == close(
        100 * rates[[1, 2, 0]] / math.expm1(100 * total)
    )


def test_the_aircrafts_sensitivities_match_finite_differences(flight):
    result = flight("edca", 3)
    table, rates = result.importance, result._record.named_rates

    def slope(keys):
        up, down = (
            result.solve(rates={key: rates[key] * math.exp(h) for key in keys})
            for h in (1e-3, -1e-3)
        )
        return math.log(up.unreliability.lower / down.unreliability.lower) / 2e-3

    for row in table.iloc[::7].itertuples():
        assert row.sensitivity == pytest.approx(slope([f"{row.component}:{row.mode}"]), 1e-5, 1e-11)
    imu = result.component_importance.set_index("component").loc["IMU1"]
    assert imu["sensitivity"] == close(slope([key for key in rates if "IMU1" in key]), 1e-5)
    failing = result.failing_sequences
    assert imu["share"] == close(failing[failing["sequence"].str.contains("IMU1")]["share"].sum())


@pytest.mark.parametrize("seed", range(6))
def test_patterns_against_brute_force(seed, random_model, quick):
    model = random_model(seed)
    values = quick(model, metrics.Deviation("all", 1e9)).run().configurations["all deviation"]
    result = quick(model, metrics.Deviation("all", max(values.quantile(0.7), 1e-6))).run("all")
    table = result.configurations
    verdict = {
        tuple(s.split(" > ")): v for s, v in zip(table["sequence"], table["status"], strict=True)
    }
    failing = result.failing_sequences
    assert failing["probability"].is_monotonic_decreasing
    assert failing["cumulative_share"].iloc[-1] == close(1)
    for text, minimal in zip(failing["sequence"], failing["minimal"], strict=True):
        whole = text.split(" > ")
        parts = [part for k in range(1, len(whole)) for part in combinations(whole, k)]
        assert minimal == all(verdict.get(part) != "failed" for part in parts)
    expected = {
        " > ".join(pair)
        for pair, status in verdict.items()
        if len(pair) == 2 and status == "ok" and verdict.get(pair[::-1], "failed") == "failed"
    }
    assert set(result.order_dependent_pairs["survives"]) == expected


def test_a_dead_spare_is_latent_and_a_visible_failure_is_not(quick):
    model = ip.Model("standby")
    for name, value in (("main", 1.0), ("spare", 0.8)):
        model.add(name, blocks.Constant(value), modes=[failures.Omission(rate=1e-3)])
    model.add("y", blocks.Switch(), ["main", "main", "spare"])
    result = quick(model, metrics.Deviation("y", 0.5)).run()
    (row,) = result.latent_failures.itertuples()
    assert (row.sequence, row.fatal_next) == ("spare:omission", ["main:omission"])
    assert row.contribution == close(math.expm1(-0.1) ** 2 / 2)


def test_solving_again_equals_running_again(units):
    again = units([1e-3] * 3, 2).run().solve(250, {"U2 : Omission": 5e-4})
    fresh = units([1e-3, 5e-4, 1e-3], 2, mission_hours=250).run()
    assert again.configurations.equals(fresh.configurations)


def test_a_new_rate_on_a_branch_never_simulated_counts_as_truncated(units):
    exact = units([1e-3, 1e-3, 1e-2, 1e-2], 2).run("all").unreliability.lower
    result = units([1e-3, 1e-3, 0, 0], 2).run(tolerance=0.01)
    lower, upper = result.solve(rates={"u3:omission": 1e-2, "u4:omission": 1e-2}).unreliability
    assert result.truncated == 0
    assert lower < exact < upper


@pytest.mark.parametrize("rates", [[], [0.0], [1e-3]], ids=["no modes", "no rate", "no failure"])
@pytest.mark.parametrize("level", [1, 3])
def test_every_table_exists_when_there_is_nothing_to_say(rates, level, quick, tmp_path):
    model = ip.Model("m")
    model.add("x", blocks.Constant(1.0), modes=[failures.Omission(rate=rate) for rate in rates])
    quick(model, metrics.Deviation("x", 2)).run(level).save(tmp_path)
    result = ip.load(tmp_path)
    assert result.unreliability.lower == 0
    assert (
        len(result.importance) == len(result.component_importance) == len(result.fmea) == len(rates)
    )
    assert result.failing_sequences.empty and result.latent_failures.empty
    assert result.order_dependent_pairs.empty
