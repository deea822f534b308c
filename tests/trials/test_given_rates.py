import math

import numpy as np
import pytest
from scipy.linalg import expm

import inpresto as ip
from inpresto import blocks, failures, metrics


def supplies(quick, modes, hours=500.0):
    """The system lives while any supply does."""
    model = ip.Model("supplies")
    for name, mode in modes.items():
        model.add(name, blocks.Constant(1.0), modes=[mode])
    model.add("y", blocks.Sum("+" * len(modes)), list(modes))
    return quick(model, metrics.Minimum("y", 0.5), mission_hours=hours, step=0.1)


@pytest.fixture
def cold(quick):
    spare = failures.Omission(rate=0.0, given={"main:omission": 1e-3})
    return supplies(quick, {"main": failures.Omission(rate=1e-3), "spare": spare})


def test_a_cold_spare(cold, tmp_path):
    result = cold.run()
    exact = 1 - 1.5 * math.exp(-0.5)
    assert result.unreliability == pytest.approx((exact, exact), rel=1e-12, abs=0)
    assert cold.run(tolerance=1e-6).unreliability.lower == pytest.approx(exact, rel=1e-12, abs=0)
    assert cold.run(2).truncated == pytest.approx(exact, rel=1e-12, abs=0)
    result.save(tmp_path)
    assert ip.load(tmp_path).unreliability == result.unreliability
    assert result.cut_sets["cut_set"].tolist() == [
        "main:omission & spare:omission given main:omission"
    ]


def test_sensitivities_know_each_rate(cold):
    table = cold.run().importance.set_index(["component", "mode"])
    half = 0.125 * math.exp(-0.5) / (1 - 1.5 * math.exp(-0.5))
    assert table["sensitivity"].to_dict() == pytest.approx(
        {
            ("main", "omission"): half,
            ("spare", "omission given main:omission"): half,
            ("spare", "omission"): 0,
        }
    )
    assert table["share"]["spare"].to_dict() == {"omission given main:omission": 1, "omission": 0}


def test_the_greatest_holds_even_after_solving_again(quick):
    def load(*others):
        return failures.Omission(rate=1e-3, given={f"{n}:omission": r for n, r in others})

    modes = {"a": load(), "b": load(("a", 5e-4)), "c": load(("a", 4e-3), ("b", 2e-3))}
    result = supplies(quick, modes).run("all")

    def exact(after_a):
        rates = np.zeros((8, 8))
        for state in range(8):
            a, b = state & 1, state & 2
            own = [1e-3, 5e-4 if a else 1e-3, max(after_a * a, 1e-3 * b) or 1e-3]
            for unit, rate in enumerate(own):
                rates[state, state | 1 << unit] += rate
        return expm((rates - np.diag(rates.sum(axis=1))) * 500)[0, 7]

    assert result.unreliability.lower == pytest.approx(exact(4e-3), rel=1e-10, abs=0)
    again = result.solve(rates={"c:omission given a:omission": 1e-4})
    assert again.unreliability.lower == pytest.approx(exact(1e-4), rel=1e-10, abs=0)
    with pytest.raises(ip.InputError, match="none is always the greatest"):
        result.solve(rates={"c:omission given a:omission": failures.Weibull(2, 100)})


def test_a_given_rate_may_vary_with_time(quick):
    spare = failures.Omission(given={"main:omission": failures.Weibull(1.0, 1e3)})
    result = supplies(quick, {"main": failures.Omission(rate=1e-3), "spare": spare}).run()
    assert result.unreliability.lower == pytest.approx(1 - 1.5 * math.exp(-0.5), rel=1e-9, abs=0)


def test_rate_tables_have_a_row_for_it(cold, command, tmp_path):
    result, table = cold.run(), tmp_path / "rates.csv"
    result.rates.to_csv(table, index=False)
    table.write_text(table.read_text().replace("main:omission,0.001", "main:omission,0.002"))
    exact = 1 - 2 * math.exp(-0.5) + math.exp(-1)
    assert result.solve(rates=table).unreliability.lower == pytest.approx(exact, rel=1e-12, abs=0)


def test_names_are_those_of_the_components_own_diagram(quick):
    pair = ip.Subsystem("pair", outputs=["y"])
    pair.add("main", blocks.Constant(1.0), modes=[failures.Omission(rate=1e-3)])
    pair.add(
        "spare", blocks.Constant(1.0), modes=[failures.Omission(given={"main:omission": 1e-3})]
    )
    pair.add("y", blocks.Sum("++"), ["main", "spare"])
    model = ip.Model("m")
    model.add("main", blocks.Constant(0.0), modes=[failures.Omission(rate=1.0)])
    model.add("unit", pair)
    result = quick(model, metrics.Minimum("unit", 0.5), mission_hours=500).run("all")
    assert result.unreliability.lower == pytest.approx(1 - 1.5 * math.exp(-0.5), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mian:omission": 1e-3}, "Did you mean 'main:omission'"),
        ({"spare:omission": 1e-3}, "its own component"),
        ({"main:omission": -1}, "negative"),
        (["main:omission"], "Write {'other:mode': rate}"),
    ],
)
def test_mistakes(given, message, quick):
    with pytest.raises(ip.InputError, match=message):
        spare = failures.Omission(rate=0, given=given)
        supplies(quick, {"main": failures.Omission(rate=1e-3), "spare": spare}).run()


def test_a_failure_that_only_follows_another_is_no_single_point(quick, tmp_path):
    model = ip.Model("cooled")
    model.add("fan", blocks.Constant(1.0), modes=[failures.Omission(rate=1e-3)])
    model.add("cpu", blocks.Constant(1.0), modes=[failures.Omission(given={"fan:omission": 1e-2})])
    conditions = [ip.FailureCondition("loss", severity="catastrophic")]
    result = quick(model, metrics.Deviation("cpu", 0.5), conditions=conditions).run()
    assert (
        result.single_points_of_failure == result.condition("loss").single_points_of_failure == []
    )
    assert result.significant_latent_failures["failure"].tolist() == ["fan:omission"]
    assert ip.Comparison([result]).table["single_points"].tolist() == [0]
    result.save(tmp_path)
    warm = ip.load(tmp_path).solve(rates={"cpu:omission": 1e-9})
    assert warm.single_points_of_failure == ["cpu:omission"]
    assert list(warm._record.responses()) == [1]
