"""The fighter against Domínguez-García et al. (2008) and against a separate scalar simulation."""

import dataclasses
from importlib import import_module

import numpy as np
import pytest

from aircraft import airframe
from studies import dca

NAMES = ("dca", "edca", "ddca")
TRAILING = {"LA:trailing", "RA:trailing", "Ru:trailing"}


def computers(*modes):
    return {f"PFC{n}:{mode}" for n in (1, 2) for mode in modes}


def test_the_open_loop_poles():
    poles = np.sort_complex(np.linalg.eigvals(airframe.A))
    assert poles == pytest.approx([-0.4310, -0.1567 - 2.8389j, -0.1567 + 2.8389j, 0.0047], abs=1e-4)


def test_the_failure_free_peaks():
    peaks = dca.study.simulate().signals.abs().max()
    states = [f"airframe.{state}" for state in airframe.STATES]
    assert list(peaks[states]) == pytest.approx([0.0084, 0.334, 0.064, 0.197], rel=0.03)


@pytest.mark.parametrize(
    ("name", "states", "paper", "separate", "single_points"),
    [
        (
            "dca",
            64,
            (5.12e-4, 5.82e-4),
            (5.1179e-4, 5.8199e-4),
            computers("omission", "random", "stuck", "delayed"),
        ),
        ("edca", 68, (1.14e-4, 1.87e-4), (1.1428e-4, 1.8717e-4), computers("delayed")),
        ("ddca", 76, (1.49e-5, 9.47e-5), (1.4903e-5, 9.4653e-5), set()),
    ],
)
def test_level_2(name, states, paper, separate, single_points, flight):
    result = flight(name, 2)
    assert result.states == states
    assert tuple(float(f"{bound:.2e}") for bound in result.unreliability) == paper
    assert tuple(float(f"{bound:.4e}") for bound in result.unreliability) == separate
    assert set(result.single_points_of_failure) == TRAILING | single_points


@pytest.mark.parametrize(
    ("name", "states", "separate"),
    [("dca", 3088, 5.151e-4), ("edca", 3924, 1.156e-4), ("ddca", 5120, 1.579e-5)],
)
def test_level_3(name, states, separate, flight):
    result, shallow = flight(name, 3), flight(name, 2).unreliability
    assert result.states == states
    assert result.unreliability.lower == pytest.approx(separate, rel=0.02, abs=0)
    assert shallow.lower < result.unreliability.lower < result.unreliability.upper < shallow.upper


@pytest.mark.parametrize("name", NAMES)
def test_halving_the_step_changes_no_single_failure_verdict(name, flight):
    study = dataclasses.replace(import_module(f"studies.{name}").study, step=2.5e-3)
    assert (
        study.run(2, check=False)
        .configurations["status"]
        .equals(flight(name, 2).configurations["status"])
    )


def test_a_computers_omission_is_survived_after_some_actuator_failures(flight):
    pairs = flight("dca", 3).order_dependent_pairs
    masked = pairs[pairs["fails"] == "PFC1:omission"]["survives"]
    assert masked.str.contains("AS").any()


def test_a_dead_detector_is_latent(flight):
    latent = flight("edca", 3).latent_failures.set_index("sequence")
    assert "PFC1:omission" in latent.loc["PFC1_SD:omission", "fatal_next"]


def test_simulating_a_row_again_gives_exactly_its_numbers(flight):
    table = flight("dca", 3).configurations
    for _, row in table.groupby("status").sample(2, random_state=1).iterrows():
        again = dca.study.simulate(row["sequence"])
        assert list(again.metrics["value"]) == list(row[again.metrics.index])
        assert (again.status, again.severity) == (row["status"], row["severity"])


def test_the_phased_flight_can_be_lost_on_entering_the_approach():
    from studies.phased_flight import performability as mission

    levels = mission.evaluate(level=2)["phased flight"]
    cruise, approach = mission._phases.values()
    fresh, carried = (
        approach.run(2, check=False),
        cruise.run(2, check=False).configurations.query("status == 'ok'"),
    )
    fatal = carried[carried["sequence"].isin(fresh.single_points_of_failure)]
    expected = fatal["probability"].sum() + fresh.unreliability.lower
    assert len(fatal)
    assert levels["lost in cruise"] == pytest.approx(
        cruise.run(2, check=False).unreliability.lower, abs=0
    )
    assert levels["lost on approach"] == pytest.approx(expected, rel=1e-4, abs=0)
