import math

import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics


def bounds(mission, level="all"):
    table = mission.evaluate(level).table.set_index("level")
    return table["probability"].to_dict(), table["upper"].to_dict()


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def working(count, total, r):
    return math.comb(total, count) * r**count * (1 - r) ** (total - count)


@pytest.mark.parametrize("level", [2, 3, "all"])
def test_one_phase_is_the_ordinary_study(level, units):
    study = units([1e-3, 2e-3, 3e-3, 4e-3], 3)
    lower, upper = bounds(ip.Mission("m", {"only": study}), level)
    result = study.run(level)
    assert (lower["failed in only"], upper["failed in only"]) == close(result.unreliability)
    assert (lower["completed"], upper["completed"]) == close(result.reliability)


@pytest.mark.parametrize("rate", [1e-3, 1e-10])
def test_failures_carry_into_a_stricter_phase(rate, units):
    """Cruise needs one unit of three and the approach two, which fail three times as fast."""
    phases = {
        "cruise": units([rate] * 3, 1),
        "approach": units([3 * rate] * 3, 2, mission_hours=10),
    }
    lower, _ = bounds(ip.Mission("m", phases))
    first, both = -math.expm1(-100 * rate), -math.expm1(-130 * rate)
    assert lower["failed in cruise"] == close(first**3)
    assert lower["failed in approach"] == close(3 * both**2 - 2 * both**3 - first**3)


def test_three_phases_with_wear_and_a_looser_middle(units):
    def phase(needed, hours):
        return units([failures.Weibull(2, 200)] * 3, needed, mission_hours=hours)

    mission = ip.Mission("m", {"a": phase(3, 20), "b": phase(1, 70), "c": phase(2, 10)})
    r1, r3 = math.exp(-0.01), math.exp(-0.25)
    completed = r1**3 * (working(3, 3, r3 / r1) + working(2, 3, r3 / r1))
    lower, _ = bounds(mission)
    assert (lower["completed"], lower["failed in a"]) == close((completed, 1 - r1**3))
    cut, cut_upper = bounds(mission, 2)
    assert all(
        cut[name] <= lower[name] * (1 + 1e-9) <= cut_upper[name] * (1 + 2e-9) for name in lower
    )


def test_accomplishment_can_depend_on_every_phase(units):
    def accomplishment(phases):
        return "lost" if "failed" in phases.values() else "/".join(phases.values())

    study = units([1e-2] * 2, 1)
    worth = {"nominal/nominal": 3, "nominal/degraded": 2, "degraded/degraded": 1}
    worth |= {"degraded/nominal": 0, "lost": 0}
    result = ip.Mission("m", {"out": study, "back": study}, accomplishment, worth=worth).evaluate(
        "all"
    )
    r = math.exp(-1)
    exact = [r**4, r**2 * working(1, 2, r), working(1, 2, r) * r]
    assert [result["m"][level] for level in worth][:3] == close(exact)
    assert result.effectiveness["effectiveness"][0] == close(3 * exact[0] + 2 * exact[1] + exact[2])


def test_bad_missions(units):
    study = units([1e-3] * 2, 1)
    with pytest.raises(ip.InputError, match="'a' and 'b' differ in u3:omission"):
        ip.Mission("m", {"a": study, "b": units([1e-3] * 3, 1)}).evaluate()
    with pytest.raises(ip.InputError, match="name of a level in every case"):
        ip.Mission("m", {"a": study}, lambda phases: None).evaluate()
    with pytest.raises(ip.InputError, match="needs phases"):
        ip.Mission("m", [study])


def test_each_phase_checks_itself_and_names_what_it_leaves_out(quick, recwarn):
    model = ip.Model("drift")
    model.add("u", blocks.Constant(0.0), modes=[failures.Bias(0.1, rate=1e-6)])
    model.add("x", blocks.Integrator(), ["u"])
    phase = quick(model, metrics.Peak("x", 0.3), conditions=[ip.FailureCondition("loss")])
    mission = ip.Mission("m", {"climb": phase})
    assert "does not assess its phases' `conditions`" in str(recwarn.pop().message)
    mission.evaluate(check=False)
    assert not recwarn
    mission.evaluate()
    assert str(recwarn.pop().message).startswith("In phase 'climb': The window of 1 s is too short")
