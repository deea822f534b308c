import math

import numpy as np
import pandas as pd
import pytest

from inpresto.core.errors import InputError
from inpresto.markov import Chain

FAIL, REPAIR = 1e-3, 0.25
UNIT = Chain({("up", "down"): FAIL, ("down", "up"): REPAIR})


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def test_a_repairable_unit_matches_its_closed_forms():
    hours, total = 7.0, FAIL + REPAIR
    settled = -math.expm1(-total * hours)
    down, downtime = FAIL / total * settled, FAIL / total * (hours - settled / total)
    assert UNIT.transient("up", hours) == close({"up": 1 - down, "down": down})
    assert UNIT.sojourn("up", hours) == close({"up": hours - downtime, "down": downtime})
    assert UNIT.steady_state() == close({"up": REPAIR / total, "down": FAIL / total})
    assert UNIT.matrix(hours)[0, 1] == close(down)
    assert UNIT.matrix(hours, average=True)[0, 1] == close(downtime / hours)
    assert UNIT.reward({"down": -5}, "up", hours) == close(-5 * down)
    assert UNIT.accumulated_reward(lambda state: state == "down", "up", hours) == close(downtime)
    assert UNIT.steady_reward({"up": 2}) == close(2 * REPAIR / total)


@pytest.mark.parametrize(
    ("rates", "states"),
    [
        ([[-FAIL, FAIL], [REPAIR, -REPAIR]], ["up", "down"]),
        (np.array([[-FAIL, FAIL], [REPAIR, -REPAIR]]), ["up", "down"]),
        (pd.DataFrame([[FAIL, -FAIL], [-REPAIR, REPAIR]], ["up", "down"], ["down", "up"]), None),
    ],
)
def test_a_generator_gives_the_same_chain(rates, states):
    assert Chain(rates, states).transient("up", 3) == close(UNIT.transient("up", 3))


def test_a_mixed_start_is_the_mixture_of_the_results():
    mixed = UNIT.transient({"up": 0.25, "down": 0.75}, 2)["down"]
    from_up, from_down = (UNIT.transient(start, 2)["down"] for start in ("up", "down"))
    assert mixed == close(0.25 * from_up + 0.75 * from_down)


def test_no_time_or_no_transitions_change_nothing():
    assert UNIT.transient("down", 0) == {"up": 0, "down": 1}
    assert UNIT.sojourn("down", 0) == {"up": 0, "down": 0}
    still = Chain({}, ["only"])
    assert still.sojourn("only", 5) == {"only": 5}
    assert still.steady_state() == {"only": 1}
    assert still.matrix(5).tolist() == [[1]]


def test_the_long_run_splits_between_closed_sets():
    chain = Chain({("s", "lost"): 1e-20, ("s", "a"): 1, ("a", "b"): 1, ("b", "a"): 3})
    assert chain.steady_state("s") == close({"s": 0, "lost": 1e-20, "a": 0.75, "b": 0.25})
    with pytest.raises(InputError, match="depends on the start"):
        chain.steady_state()


def test_mean_time_to_failure_of_a_stiff_duplex():
    fail, repair = 1e-9, 1e6
    both, one, none = (1, 1), (1, 0), (0, 0)
    chain = Chain({(both, one): 2 * fail, (one, both): repair, (one, none): fail})
    expected = (3 * fail + repair) / (2 * fail**2)
    assert chain.mean_hours_to([none], both) == chain.mean_hours_to(none, both) == close(expected)
    assert chain.mean_hours_to([both], both) == 0
    assert chain.mean_hours_to([both], one) == math.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Chain({("a", "b"): -1}), "from state 'a' to 'b' is negative"),
        (lambda: Chain({("a", "b"): math.nan}), "from state 'a' to 'b' is nan"),
        (lambda: Chain({("a", "a"): 1}), "leads nowhere"),
        (lambda: Chain({"a": {"b": 1}}), "source, target"),
        (lambda: Chain({}), "no states"),
        (lambda: Chain({("a", "b"): 1}, ["a"]), "'b', which is not a state"),
        (lambda: Chain({("a", "b"): 1}, ["a", "b", "a"]), "listed twice"),
        (lambda: Chain([[0, 1], [0, 0]]), "row for state 0 sums to 1"),
        (lambda: Chain([[1, -1], [0, 0]]), "from state 0 to 1 is negative"),
        (lambda: Chain([[0, 0, 0], [0, 0, 0]]), "has 3 entries"),
        (lambda: UNIT.transient("upp", 1), "Did you mean 'up'"),
        (lambda: UNIT.transient({"up": 0.5}, 1), "sums to 0.5"),
        (lambda: UNIT.transient("up", -1), "negative"),
        (lambda: UNIT.transient("up", 1e200), "out of range"),
        (lambda: UNIT.reward({"dwn": 1}, "up", 1), "Did you mean 'down'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
