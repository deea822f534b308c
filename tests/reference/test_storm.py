"""Exported chains, solved by the Storm model checker."""

import pytest

import inpresto as ip
from inpresto import failures

stormpy = pytest.importorskip("stormpy")


def storms_bounds(result, to, path):
    result.export(path, to)
    if to == "drn":
        model = stormpy.build_model_from_drn(str(path))
    else:
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        model = stormpy.build_model(program)
    hours = result.mission_hours
    queries = f'P=? [F<={hours} "failed"]; P=? [F<={hours} ("failed" | "truncated")]'
    return [
        stormpy.model_checking(model, query)[model.initial_states[0]]
        for query in stormpy.parse_properties(queries)
    ]


@pytest.mark.parametrize("to", ["drn", "prism"])
def test_edca_at_level_3(to, flight, tmp_path):
    result = flight("edca", 3)
    bounds = storms_bounds(result, to, tmp_path / "chain")
    assert bounds == pytest.approx(list(result.unreliability), rel=1e-6, abs=0)


@pytest.mark.parametrize("to", ["drn", "prism"])
@pytest.mark.parametrize("level", [2, "all"], ids=["nothing failed", "nothing truncated"])
def test_both_labels_always_exist(to, level, units, tmp_path):
    result = units([1e-3, 2e-3, 0.0], 2).run(level)
    bounds = storms_bounds(result, to, tmp_path / "chain")
    assert bounds == pytest.approx(list(result.unreliability), rel=1e-6, abs=0)


def test_rates_that_vary_are_refused(units, tmp_path):
    with pytest.raises(ip.InputError, match="vary with time"):
        units([failures.Weibull(2, 1e4)], 1).run().export(tmp_path / "chain", "drn")
