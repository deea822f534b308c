import dataclasses
import json
import shlex

import numpy as np
import pytest
from scipy import stats

import inpresto as ip
from inpresto import metrics
from inpresto.results.summary import simulate_command

INSTANTS = stats.Uniform(a=0, b=1)


def rows(result):
    return result._record.tree.rows.tobytes()


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_workers_a_cluster_and_a_resumed_run_agree(noise, sine_pair, tmp_path):
    from distributed import Client

    study = sine_pair(INSTANTS, noise, trials=300, step=0.01)
    one = study.run(workers=1, check=False)
    assert 0 < one.configurations["failing_share"].iloc[-1] < 1
    assert rows(study.run(workers=2, check=False)) == rows(one)
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert rows(study.run(client=client, check=False)) == rows(one)
    checkpoint = tmp_path / "checkpoint"
    study.run(max_configurations=3, checkpoint=checkpoint, check=False)
    assert rows(study.run(checkpoint=checkpoint, resume=True, check=False)) == rows(one)
    with pytest.raises(ip.InputError, match="different settings"):
        dataclasses.replace(study, seed=1).run(checkpoint=checkpoint, resume=True)


def test_trials_that_share_the_lanes_equal_those_simulated_alone(sine_pair):
    measures = [metrics.RmsDeviation("a"), metrics.Mean("b")]
    together = sine_pair(INSTANTS, trials=40, step=0.01, metrics=measures)
    # A metric in Python makes each trial run by itself.
    alone = dataclasses.replace(together, metrics=[*measures, metrics.Custom("a", lambda *_: 0.0)])
    first, second = (own.run(check=False)._record.tree.rows for own in (together, alone))
    np.testing.assert_array_equal(first["severities"], second["severities"])
    np.testing.assert_array_equal(first["means"][:, :3], second["means"][:, :3])


def test_a_deeper_search_keeps_the_shallower_draws(sine_pair):
    study = sine_pair(INSTANTS, 0.1, trials=20, step=0.01, metrics=[metrics.Mean("a")])
    assert rows(study.run(3, check=False)).startswith(rows(study.run(2, check=False)))


def test_simulate_gives_the_worst_trial_and_any_other(sine_pair):
    study = sine_pair(INSTANTS, 0.05, trials=30, step=0.01)
    row = study.run(check=False).configurations.iloc[-1]
    run = study.simulate(row["sequence"])
    assert (run.trial, run.seed, run.severity) == tuple(row[["trial", "seed", "severity"]])
    assert (run.inject_at, run.failing_share) == pytest.approx(
        tuple(row[["inject_at", "failing_share"]])
    )
    assert run.signals["lost"].max() == 1
    each = [study.simulate(row["sequence"], trial=k).status == "failed" for k in range(30)]
    assert np.mean(each) == run.failing_share
    with pytest.raises(ip.InputError, match="no trial 30"):
        study.simulate(trial=30)


def test_a_search_to_a_tolerance_and_the_exported_chain(sine_pair, tmp_path):
    stormpy = pytest.importorskip("stormpy")
    study = sine_pair(INSTANTS, trials=100, step=0.01)
    result = study.run(tolerance=1e-3, check=False)
    assert result.unreliability == study.run("all", check=False).unreliability
    result.export(tmp_path / "chain.drn", "drn")
    chain = stormpy.build_model_from_drn(str(tmp_path / "chain.drn"))
    (query,) = stormpy.parse_properties('P=? [F<=100 "failed"]')
    found = stormpy.model_checking(chain, query)[chain.initial_states[0]]
    assert found == pytest.approx(result.unreliability.lower, rel=1e-5, abs=0)


def test_a_window_that_ends_too_soon_after_the_last_instants_is_doubted(quick):
    from inpresto import blocks, failures

    model = ip.Model("m")
    model.add("x", blocks.Constant(0.0), modes=[failures.Forced(1.0, rate=1e-3)])
    model.add("y", blocks.Integrator(), ["x"])
    (sentence,) = quick(model, metrics.Peak("y", 0.5), inject_at=INSTANTS).run().warnings
    assert "window of 1 s is too short" in sentence


def test_the_stuck_aileron_from_the_command_line(command, tmp_path):
    out = tmp_path / "run"
    status, said, _ = command(
        "run",
        "ddca",
        "--level",
        2,
        "--inject-between",
        10,
        20,
        "--trials",
        40,
        "--no-check",
        "--out",
        out,
    )
    summary = json.loads((out / "summary.json").read_text())
    assert (status, summary["window"], summary["sampling_error"]["trials"]) == (0, 40, 40)
    shares = summary["single_point_shares"]
    assert 0.15 <= shares["LA:stuck"] <= 0.3 and shares["LA:trailing"] == 1
    assert summary["unreliability"]["lower"] == pytest.approx(1.68e-5, rel=0.05)
    assert "standard error" in said and f"{shares['LA:stuck']:.0%}" in said
    again = simulate_command(ip.load(out)._record, "LA:stuck")
    assert again in (out / "report.html").read_text("utf-8")
    direct = command(*shlex.split(again)[1:], "--out", tmp_path / "a")[1]
    stored = command("simulate", out, "LA:stuck", "--out", tmp_path / "a")[1]
    assert direct == stored and "LA:stuck: failed" in direct
