import itertools
import math

import numpy as np
import pytest

from inpresto.core.errors import InputError
from inpresto.markov import Chain
from inpresto.performability import Phase, PhasedModel

PAIR = Phase.groups("climb", 2, 0.1, hours=1)
SURVIVES = math.exp(-0.1)


def test_groups_match_the_chain_of_the_same_components():
    states = list(itertools.product([3, 2, 1, 0], [2, 1, 0]))
    rates = {((i, j), (i - 1, j)): i * 1e-9 for i, j in states if i}
    rates |= {((i, j), (i, j - 1)): j * 0.3 for i, j in states if j}
    groups = Phase.groups("cruise", [3, 2], [1e-9, 0.3], hours=2)
    assert groups.states == tuple(states)
    chain = Phase.from_rates("cruise", Chain(rates, states), hours=2)
    np.testing.assert_allclose(groups.matrix, chain.matrix, rtol=1e-13)


def test_components_have_their_own_rates():
    phase = Phase.components("cruise", [1e-20, 1.0], hours=1)
    assert phase.states == ((1, 1), (1, 0), (0, 1), (0, 0))
    works = math.exp(-1)
    expected = [works, 1 - works, 1e-20 * works, 1e-20 * (1 - works)]
    np.testing.assert_allclose(phase.matrix[0], expected, rtol=1e-14)


@pytest.mark.parametrize(
    "entry",
    [
        {2: "up", 1: {"up": 0.75, "down": 0.25}, 0: "down"},
        lambda working: {2: "up", 1: {"up": 0.75, "down": 0.25}, 0: "down"}[working],
        [[1, 0], [0.75, 0.25], [0, 1]],
        ((1, 0), (0.75, 0.25), (0, 1)),
        np.array([[1, 0], [0.75, 0.25], [0, 1]]),
    ],
)
def test_forms_of_a_rectangular_random_entry(entry):
    model = PhasedModel([PAIR, Phase.identity("landing", ["up", "down"], entry=entry)], 2)
    expected = SURVIVES**2 + 0.75 * 2 * SURVIVES * (1 - SURVIVES)
    assert model.probability(model["landing"] == "up") == pytest.approx(expected)


def test_states_go_to_their_namesakes_whatever_their_order():
    model = PhasedModel([PAIR, Phase.identity("landing", [0, 1, 2], entry={1: 0})], 2)
    assert model.probability(model["landing"] == 2) == pytest.approx(SURVIVES**2)
    assert model.probability(model["landing"] == 1) == 0


def after_climb(phase):
    return PhasedModel([PAIR, phase], 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Phase("p", [[1, 0], [0.5, 0.4]], ["a", "b"]), "'b' in phase 'p' sums to 0.9"),
        (lambda: Phase("p", {"a": {"a": 1.5, "b": -0.5}, "b": {"b": 1}}), "'p'.*'b'.*negative"),
        (lambda: Phase("p", [[1, 0], [1]], ["a", "b"]), "'b' in phase 'p' has 1 entries"),
        (lambda: Phase("p", [[1, 0]], ["a", "b"]), "1 rows, but phase 'p' has 2 states"),
        (lambda: Phase.from_rates("p", {("a", "b"): -1}, 1), "'p'.*'a' to 'b' is negative"),
        (lambda: Phase.from_rates("p", {("a", "b"): 1}, -1), "'p'.*hours is negative"),
        (lambda: Phase.groups("p", [1, 1], [1, -1], 1), "group 2 in phase 'p' is negative"),
        (lambda: Phase.groups("p", [1, 1], [1, 1, 1], 1), "2 groups and 3 rates in phase 'p'"),
        (lambda: Phase.components("p", [1] * 20, 1), "1,048,576 states in phase 'p'"),
        (lambda: after_climb(Phase.groups("p", 1, 1, 1)), "2 of phase 'climb' has no namesake"),
        (lambda: after_climb(Phase.identity("p", [0], entry=[[1]])), "'p' has 1 rows.*'climb'"),
        (
            lambda: after_climb(Phase.identity("p", [0, 1], entry={2: {0: 0.5}})),
            "entry to phase 'p' from state 2 sums to 0.5",
        ),
        (lambda: after_climb(Phase.identity("p", [0, 1], entry={2: 5})), "5, which is not a state"),
        (lambda: PhasedModel([Phase.identity("p", [0], entry={})], 0), "'p' comes first"),
        # Matching row 0 with "none working" would turn the matrix upside down.
        (lambda: after_climb(Phase("p", PAIR.matrix)), "Row numbers"),
        (lambda: after_climb(Phase.from_rates("p", np.zeros((3, 3)), 1)), "Row numbers"),
        (
            lambda: PhasedModel([Phase("p", np.eye(2)), Phase("q", np.eye(3))], 0),
            "'p' has 2 states.*'q' has 3",
        ),
    ],
)
def test_errors_name_the_phase_and_state(call, message):
    with pytest.raises(InputError, match=message):
        call()
