"""An imported model with vectors, drawn instants and sizes, an alarm and maintenance."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import inpresto as ip
from inpresto import failures, metrics
from tests.simulink.drawn import block, constant

DRIFT, DEAD = 2e-4, 1e-3
FLIGHT, LIFE = 5.0, 200.0


@pytest.fixture
def study(load):
    """A monitor swaps in the second channel of a pair once the first is over 0.25 from it."""
    model = load(
        {
            "Truth": block("Sin", Amplitude=1, Frequency=2 * math.pi),
            "Pair": block("Gain", "Truth", Gain="[1 1]"),
            "Split": block("Demux", "Pair", Outputs=2),
            "Difference": block("Sum", "Split:1", "Split:2", Inputs="+-"),
            "Size": block("Abs", "Difference"),
            "Threshold": constant(0.25),
            "Over": block("RelationalOperator", "Size", "Threshold", Operator=">"),
            "Monitor": block("Gain", "Over", Gain=1),
            "Chosen": block("Switch", "Split:2", "Monitor", "Split:1", Threshold=0.5),
            "Out": block("Outport", "Chosen"),
        }
    )
    drift = failures.Bias(stats.uniform(0, 1), rate=DRIFT, ports=["y1[0]"])
    model.add_modes("Pair", [drift])
    model.add_modes("Monitor", [failures.Omission(rate=DEAD)])
    farthest = metrics.Custom("Out", lambda t, y, healthy: abs(y - healthy).max(), 0.125)
    return ip.Study(
        model,
        [metrics.Deviation("Out", 0.5)],
        mission_hours=LIFE,
        window=2.0,
        step=0.05,
        inject_at=stats.Uniform(a=0, b=1),
        trials=16,
        conditions=[ip.FailureCondition("poor", [farthest], severity="major")],
        alarms={"Monitor": ["Pair"]},
        maintenance=ip.Maintenance(FLIGHT, inspections={"Monitor": 50.0}),
    )


def per_hour(inspected_every):
    """By hand. A state is (the drift: none, under 0.25, under 0.5 or more; the monitor is dead)."""
    rates = np.zeros((4, 2, 4, 2))
    for dead in (0, 1):
        rates[0, dead, 1:, dead] = DRIFT * np.array([0.25, 0.25, 0.5])
    rates[range(4), 0, range(4), 1] = DEAD
    rates = rates.reshape(8, 8)
    flight, now, lost = expm((rates - np.diag(rates.sum(axis=1))) * FLIGHT), np.eye(8)[0], 0.0
    for number in range(1, round(LIFE / FLIGHT) + 1):
        now = (now @ flight).reshape(4, 2)
        lost += now[3, 1]
        now[0, 0] += now[2:, 0].sum() + now[3, 1]
        now[2:, 0] = now[3, 1] = 0.0
        if number % inspected_every == 0:
            now = np.column_stack([now.sum(axis=1), np.zeros(4)])
        now = now.ravel()
    return lost / LIFE


def holds(bounds, truth):
    return 0.995 * truth < bounds.lower <= truth * (1 + 1e-9) <= bounds.upper < 1.005 * truth


def test_against_a_chain_written_by_hand(study, tmp_path):
    result = study.run("all")
    assert result.warnings == result.single_points_of_failure == []
    assert holds(result.per_hour, per_hour(10))
    assert result.fmea.set_index("component")["detected_share"]["Pair"] == 0.75
    assert result.condition("poor")._top.singles == {"Pair:bias": 0.125}
    result.save(tmp_path / "run")
    often = dataclasses.replace(study.maintenance, inspections={"Monitor": 15.0})
    again = ip.load(tmp_path / "run").solve(maintenance=often)
    assert holds(again.per_hour, per_hour(3))


def test_a_cluster_and_a_resumed_run_give_the_same_rows(study, tmp_path):
    from distributed import Client

    rows = study.run(check=False)._record.tree.rows.tobytes()
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        study.run(max_configurations=3, client=client, checkpoint=tmp_path / "c", check=False)
    resumed = study.run(checkpoint=tmp_path / "c", resume=True, check=False)
    assert resumed._record.tree.rows.tobytes() == rows
