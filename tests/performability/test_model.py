import itertools
import math

import numpy as np
import pytest

from inpresto.core.errors import InputError
from inpresto.performability import (
    Analysis,
    Capability,
    Phase,
    PhasedModel,
    TrajectorySet,
    any_of,
    combine,
)

WEATHER = {"weather": {"clear": 0.9, "fog": 0.1}}
MODEL = PhasedModel([Phase.groups(name, 2, 0.1, 1) for name in ("cruise", "landing")], 2, WEATHER)
CRUISE, LANDING, SKY = MODEL.variables


def close(value):
    return pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_probabilities_against_a_sum_over_every_trajectory(seed):
    rng = np.random.default_rng(seed)

    def stochastic(*shape):
        weights = 10 ** rng.uniform(-9, 0, shape)
        return weights / weights.sum(axis=-1, keepdims=True)

    def step(k):
        return stochastic(sizes[k - 1], sizes[k]) if k else None, stochastic(sizes[k], sizes[k])

    # Coordinates 0-2 are phases, and 3 and 4 are time-invariant.
    sizes = rng.integers(2, 4, 5).tolist()
    steps, start = [step(k) for k in range(3)], stochastic(sizes[0])
    chances = [stochastic(size) for size in sizes[3:]]
    model = PhasedModel(
        [Phase(f"p{k}", matrix, entry=entry) for k, (entry, matrix) in enumerate(steps)],
        start,
        {f"w{k}": dict(enumerate(each)) for k, each in enumerate(chances)},
    )
    v, memory = model.variables, []
    for k in rng.permutation(3)[: seed % 4].tolist():
        seen = rng.choice([*range(k), 3, 4])
        for value in (0, 1):
            entry, matrix = step(k)
            model = model.given(v[seen] == value, Phase(f"p{k}", matrix, entry=entry))
            memory.append((k, seen, value, (entry, matrix)))
    used = rng.permutation(5)[: rng.integers(1, 6)]
    table = rng.integers(0, 3, [sizes[k] for k in used])
    outcome = combine(lambda *values: table[values], *(v[k] for k in used))

    expected = dict.fromkeys("abc", 0.0)
    for point in itertools.product(*map(range, sizes)):
        weight = chances[0][point[3]] * chances[1][point[4]]
        for k in range(3):
            others = (each for j, seen, value, each in memory if j == k and point[seen] == value)
            entry, matrix = next(others, steps[k])
            weight *= (entry[point[k - 1]] if k else start) @ matrix[:, point[k]]
        expected["abc"[table[tuple(point[k] for k in used)]]] += weight
    capability = Capability({level: outcome == k for k, level in enumerate("abc")})
    assert model.probabilities(capability) == close(expected)
    assert model.probability(capability.preimages(v)["b"]) == close(expected["b"])


def test_twenty_phases_with_a_rule_that_spans_them_all():
    # Repair between phases makes them independent, so the total lost is binomial.
    phases = [Phase.groups("0", 6, 1e-3, 1)]
    phases += [Phase.groups(str(k), 6, 1e-3, 1, entry=lambda _: 6) for k in range(1, 20)]
    model = PhasedModel(phases, 6, WEATHER)
    lost = sum(6 - model[phase.name] for phase in phases)
    stranded = (lost >= 15) & (model["weather"] == "fog")
    p = -math.expm1(-1e-3)
    tail = math.fsum(math.comb(120, k) * p**k * (1 - p) ** (120 - k) for k in range(15, 121))
    assert model.probability(stranded) == close(0.1 * tail)
    assert TrajectorySet(model.variables, lost <= 2).size == 2 * math.comb(22, 2)


def test_a_variable_for_each_of_many_phases():
    names = [str(k) for k in range(30)]
    skies = {f"sky {name}": WEATHER["weather"] for name in names}
    model = PhasedModel([Phase(name, [[0.5, 0.5]] * 2) for name in names], 0, skies)
    caught = any_of((model[name] == 1) & (model[f"sky {name}"] == "fog") for name in names)
    assert model.probability(~caught) == close(0.95**30)


def test_a_conditioned_phase_keeps_the_entry_unless_it_has_its_own():
    repaired = Phase.identity("landing", [2, 1, 0], entry=lambda _: 2)
    model = PhasedModel([MODEL.phases[0], repaired], 2, WEATHER)
    harsh = model.given(SKY == "fog", Phase.groups("landing", 2, 1.0, 1))
    assert harsh.probability(LANDING == 2) == close(0.9 + 0.1 * math.exp(-2))
    unrepaired = model.given(SKY == "fog", Phase.identity("landing", [2, 1, 0], entry={}))
    assert unrepaired.probability(LANDING == 2) == close(0.9 + 0.1 * math.exp(-0.2))
    assert model.probability(LANDING == 2) == close(1)


def test_an_analysis_weighs_each_system_by_worth():
    models = {f"{n} units": PhasedModel([Phase.groups("landing", n, 0.1, 1)], n) for n in (1, 2)}
    capability = Capability({"lost": LANDING == 0}, otherwise="safe")
    result = Analysis(models, capability, worth={"safe": 1, "lost": -9}, title="Units").evaluate()
    lost = [(-math.expm1(-0.1)) ** n for n in (1, 2)]
    assert [result[system]["lost"] for system in result] == close(lost)
    assert list(result.effectiveness["effectiveness"]) == close([1 - 10 * p for p in lost])
    assert result.title == "Units"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: MODEL.probabilities(Capability({"x": LANDING > 0, "y": LANDING < 2})),
            "'x' and 'y' overlap where 'landing' is 1",
        ),
        # The gap has no probability, and is found all the same.
        (
            lambda: MODEL.probabilities(Capability({"x": LANDING <= CRUISE})),
            "No level is met where 'cruise' is 1 and 'landing' is 2",
        ),
        (lambda: MODEL["landng"], "Did you mean 'landing'"),
        (lambda: PhasedModel([], 0), "one or more Phase"),
        (lambda: PhasedModel(MODEL.phases, 3), "not a state of phase 'cruise'"),
        (lambda: PhasedModel(MODEL.phases * 2, 2), "named 'cruise'"),
        (lambda: PhasedModel(MODEL.phases, 2, {"fog": 0.1}), "value: probability"),
        (lambda: PhasedModel(MODEL.phases, 2, {"sky": {"fog": 0.1}}), "'sky' sums to 0.1"),
        (lambda: MODEL.given(LANDING == 0, MODEL.phases[1]), "Use earlier phases"),
        (lambda: MODEL.given(CRUISE == 0, Phase.identity("landing", [0])), "other states"),
        (
            lambda: MODEL.given(CRUISE < 2, MODEL.phases[1]).given(CRUISE > 0, MODEL.phases[1]),
            "phase 'landing' overlap where 'cruise' is 1",
        ),
        (
            lambda: Analysis(
                {"long": MODEL, "short": PhasedModel(MODEL.phases[:1], 2)},
                Capability({"x": LANDING == 0}, otherwise="y"),
            ).evaluate(),
            "In system 'short': 'landing' is not one of",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
