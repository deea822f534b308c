"""The F-16 against AeroBench's figures, and against scipy on the textbook's equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from aircraft.f16.airframe import STATES, Flight, level_flight, open_loop
from aircraft.f16.control_law import gains
from aircraft.f16.system import SURFACES, f16
from benchmarks.baselines import f16 as textbook
from inpresto import blocks

X = (500, 0.5, -0.2, -1, 1, -1, 0.7, -0.8, 0.9, 1000, 900, 10000, 90)
U = (0.9, 20, -15, -20)
SLOPES = (
    *(-75.23723, -0.8813491, -0.475999, 2.505735, 0.325082, 2.145926, 12.81778),
    *(-0.1457559, 0.4759668, 342.4439, -266.7707, 248.1241, -58.69),
)
COLUMNS = [f"airframe.{state}" for state in STATES]


@pytest.fixture(scope="module")
def bundled():
    import studies.f16

    return studies.f16


def test_the_trim_at_sea_level():
    trim = level_flight(502.0, 0.0)
    found = trim.states["alpha"], trim.throttle, trim.surfaces[0]
    assert found == pytest.approx((0.037027, 0.138550, -0.758238), abs=5e-7)
    assert trim.states["theta"] == pytest.approx(trim.states["alpha"], rel=1e-12)
    assert trim.states["phi"] == trim.states["altitude"] == 0


def test_the_derivative():
    start, power = (
        Flight(dict(zip(STATES, X, strict=False)), X[-1], U[0], U[1:]),
        "airframe/engine/power",
    )
    run = open_loop(start).simulate(2e-5, 1e-5, signals=[power])[[*COLUMNS, power]]
    assert list([-1.5, 2, -0.5] @ run.to_numpy() / 1e-5) == pytest.approx(SLOPES, rel=1e-6)
    theirs = textbook.airframe(textbook.Indexed(np), np.array(X, dtype=float), *U)
    assert theirs == pytest.approx(SLOPES, rel=1e-6)


def test_it_follows_solve_ivp_through_an_aileron_hardover(bundled):
    design = textbook.design_of(bundled.trim, gains(bundled.trim))
    ours = bundled.study.simulate("left aileron:hardover").signals[[*COLUMNS, *SURFACES]]

    def slopes(t, x, phi_c, modes):
        free = textbook.slopes(
            np, np.clip(x, -textbook.BOUNDS, textbook.BOUNDS), phi_c, modes, 0, design
        )
        return np.where((abs(x) >= textbook.BOUNDS) & (free * x > 0), 0.0, free)

    x, failed = design.start, textbook.modes_of("left aileron:hardover")
    theirs = [x[None]]
    for start, stop, *given in (
        (0, 2, 0.3, 0 * failed),
        (2, 5, 0.3, failed),
        (5, 10, -0.3, failed),
    ):
        times = ours.index[(ours.index > start) & (ours.index <= stop)]
        solved = solve_ivp(slopes, (start, stop), x, t_eval=times, args=given, rtol=1e-7, atol=1e-9)
        theirs.append(solved.y.T)
        x = solved.y[:, -1]
    theirs = np.vstack(theirs)[:, np.r_[:12, textbook.ACTUATORS]]
    assert ours["left aileron"].iloc[-1] == pytest.approx(21.5)
    errors = abs(ours - theirs).max() / abs(theirs - theirs[0]).max(axis=0)
    assert errors.max() < 0.005


def test_only_a_hardover_is_fatal_alone_and_the_run_has_no_doubts(bundled):
    result = bundled.study.run(2)
    assert set(result.single_points_of_failure) == {f"{name}:hardover" for name in SURFACES}
    assert result.warnings == []


@pytest.mark.parametrize(("configuration", "stable"), [("nominal", 1), ("q1:stuck > q2:stuck", 0)])
def test_the_loop_is_stable_while_it_has_its_pitch_rate(configuration, stable, bundled):
    model = f16(bundled.trim, blocks.Constant(0.0))
    poles = model.linearise("phi_c", "airframe.phi", configuration=configuration).poles()
    assert (poles.real.max() < 1e-9) == stable
