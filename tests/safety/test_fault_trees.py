import math
import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from scipy import stats

import inpresto as ip
from inpresto import blocks, failures, metrics


@pytest.fixture
def scram(tmp_path):
    """The probability and the number of cut sets that SCRAM finds for each top event."""
    if not shutil.which("scram") and not os.environ.get("CI"):
        pytest.skip("SCRAM is not installed")

    def solve(result):
        result.export(tmp_path / "tree.xml", "open-psa")
        words = ["scram", "--probability", "true", tmp_path / "tree.xml"]
        report = ElementTree.fromstring(
            subprocess.run(words, capture_output=True, check=True).stdout
        )
        return {
            own.get("name"): (float(own.get("probability")), int(own.get("products")))
            for own in report.iter("sum-of-products")
        }

    return solve


def test_edca(edca, scram):
    assert edca.cut_sets["order"].value_counts().to_dict() == {1: 5, 2: 38}
    ((probability, count),) = scram(edca).values()
    assert count == 43
    assert probability == pytest.approx(1.15577e-4, rel=1e-5, abs=0)
    assert probability == pytest.approx(edca.unreliability.lower, rel=1e-3, abs=0)
    assert edca._masked == 6


def test_awkward_names(logic, scram, tmp_path):
    names = ["1 a.b", "1 a-b", "<\u00e9&\u6c34--x>", "mission hours"]
    study = logic(dict.fromkeys(names, 1e-3), {"lost": lambda a, b, c, d: a * b + c * d})
    result = study.run("all")
    ((probability, count),) = scram(result).values()
    assert (probability, count) == (pytest.approx(result.unreliability.lower, rel=1e-5), 2)
    labels = {own.text for own in ElementTree.parse(tmp_path / "tree.xml").iter("label")}
    assert {f"{name}:out" for name in names} <= labels


@pytest.mark.parametrize("rate", [1e-3, failures.Weibull(2, 300.0), lambda hours: 1e-5 * hours])
def test_one_cut_set_of_any_rate(rate, logic, scram):
    result = logic({"a": rate}, {"lost": lambda a: a}).run()
    assert [*scram(result).values()] == [(pytest.approx(result.unreliability.lower, rel=1e-5), 1)]


def test_no_cut_set_and_a_condition(logic, scram):
    seen = ip.FailureCondition("seen", [metrics.Peak("a", 0.5)])
    result = logic({"a": 1e-3}, {"lost": lambda a: 0 * a}, conditions=[seen]).run()
    assert result.cut_sets.empty
    assert scram(result) == {
        "requirements-missed": (0, 0),
        "seen": (pytest.approx(-math.expm1(-0.1), 1e-5), 1),
    }


def test_a_cut_set_that_holds_in_some_trials(quick, scram):
    model = ip.Model("m")
    model.add("a", blocks.Constant(0.0), modes=[failures.Bias(stats.uniform(0, 1), rate=1e-5)])
    model.add("b", blocks.Constant(1.0), modes=[failures.Gain(3.0, rate=1e-4)])
    model.add("y", blocks.Product(), ["a", "b"])
    result = quick(model, metrics.Peak("y", 0.75), step=0.2).run()
    assert result.cut_sets.set_index("cut_set")["failing_share"].to_dict() == {
        "a:bias": 0.25,
        "a:bias & b:gain": 0.5,
    }
    assert [*scram(result).values()] == [(pytest.approx(result.unreliability.lower, rel=0.01), 2)]


def test_the_command_says_what_a_fault_tree_drops(edca, command, tmp_path):
    edca.save(tmp_path)
    for _ in range(2):
        status, out, _ = command(
            "export", tmp_path, "--to", "open-psa", "--out", tmp_path / "t.xml"
        )
        assert (status, "43 minimal cut sets" in out, "6 surviving sequences" in out) == (
            0,
            True,
            True,
        )


@pytest.mark.parametrize("seed", range(3))
def test_a_harmless_failure_joins_no_cut_set_by_the_luck_of_the_draw(seed, quick):
    model = ip.Model("m")
    model.add("sine", blocks.Sine(1.0, 1.0))
    model.add("s", blocks.Gain(1.0), ["sine"], [failures.Stuck(rate=1e-4)])
    model.add("lamp", blocks.Constant(1.0), modes=[failures.Omission(rate=1e-3)])
    model.add("scale", blocks.Constant(1.0), modes=[failures.Gain(1.7, rate=1e-3)])
    model.add("error", blocks.Function(lambda a, b, k: (a - b) * k), ["s", "sine", "scale"])
    drawn = {"window": 3.0, "inject_at": stats.uniform(0, 1), "seed": seed}
    drawn["conditions"] = [ip.FailureCondition("loss", severity="hazardous")]
    result = quick(model, metrics.Peak("error", 1.9), **drawn).run(check=False)
    assert set(result.cut_sets["cut_set"]) == {"s:stuck", "s:stuck & scale:gain"}
    assert set(result.significant_latent_failures["failure"]) == {"s:stuck", "scale:gain"}


def test_a_failure_that_makes_a_few_more_sizes_fatal_is_latent(quick):
    model = ip.Model("m")
    model.add("x", blocks.Constant(0.0), modes=[failures.Bias(stats.uniform(0, 1), rate=1e-4)])
    model.add("scale", blocks.Constant(1.0), modes=[failures.Gain(1.15, rate=1e-3)])
    model.add("y", blocks.Product(), ["x", "scale"])
    faults = quick(model, metrics.Peak("y", 0.5)).run(check=False).iso_26262.faults
    assert faults.set_index("component")["latent"].to_dict() == {"scale": 1.0, "x": 0.5}
