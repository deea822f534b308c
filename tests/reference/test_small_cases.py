"""Small performability cases with published or closed-form answers.

R2 and R4 are status reports 2 (1977) and 4 (NASA CR-158993, 1978) of NASA Grant NSG 1306.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from inpresto.markov import Chain
from inpresto.performability import (
    Capability,
    Phase,
    PhasedModel,
    TrajectorySet,
    Variable,
    any_of,
    cases,
)
from studies import power_system


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def digits(text):
    return [tuple(map(int, word)) for word in text.split()]


def test_metaphor_sample_evaluation():
    """R4, Figure 1."""
    phases = [
        Phase.groups("first", 2, 1e-4, hours=10),
        Phase.components("second", [1e-4], hours=5, entry=[[1, 0], [1, 0], [0, 1]]),
    ]
    model = PhasedModel(phases, 2, {"v": {0: 0.001, 1: 0.999}})

    def cartesian(**allowed):
        return TrajectorySet.cartesian(model.variables, allowed)

    works, failed = [(1,)], [(0,)]
    levels = {
        "0": cartesian(first=2, second=works, v=0),
        "1": cartesian(first=1, second=works) + cartesian(first=2, second=works, v=1),
        # The report leaves out (none working, then working), which cannot happen.
        "2": cartesian(second=failed) + cartesian(first=0, second=works),
    }
    found = list(model.probabilities(Capability(levels)).values())
    assert [float(f"{p:.10g}") for p in found] == [0.0009975031224, 0.9985016234, 0.000500873522]
    assert found == close([0.00099750312239746, 0.998501623355564, 0.000500873522038376])


def four_modules(rate, t1, t2):
    """R2, section 3.2.1: two out of four, then double duplex."""
    first = {("q1", "q2"): 4 * rate, ("q2", "q3"): 3 * rate, ("q3", "q4"): 2 * rate}
    second = {("r1", "r2"): 4 * rate, ("r2", "r3"): 2 * rate}
    second |= {("r2", "r4"): rate, ("r3", "r4"): 2 * rate}
    entry = {"q1": "r1", "q2": "r2", "q3": {"r3": 2 / 3, "r4": 1 / 3}, "q4": "r4"}
    phases = [Phase.from_rates("q", first, t1), Phase.from_rates("r", second, t2, entry=entry)]
    return PhasedModel(phases, "q1"), Chain(second)


@pytest.mark.parametrize(
    ("rate", "t1", "t2", "exact", "product"),
    [
        (1e-4, 5, 5, 0.999998002000, 0.999999499751),
        (0.01, 5, 5, 0.981970175621, 0.994803599691),
        (0.1, 5, 5, 0.360508498364, 0.591639541353),
        (0.1, 2, 7, 0.419697224375, 0.545898185645),
    ],
)
def test_four_modules(rate, t1, t2, exact, product):
    model, second = four_modules(rate, t1, t2)
    q, r = model.variables
    x = math.exp(-rate * (t1 + t2))
    reliability = model.probability((q != "q4") & (r != "r4"))
    assert reliability == close(4 * x**2 - 4 * x**3 + x**4)
    assert round(reliability, 12) == exact
    afresh = model.probability(q != "q4") * second.reward(lambda state: state != "r4", "r1", t2)
    assert round(afresh, 12) == product
    if t1 == t2:
        assert afresh == close(24 * x**2 - 56 * x**2.5 + 50 * x**3 - 20 * x**3.5 + 3 * x**4)


@pytest.mark.parametrize(("t2", "expected"), [(0, 0.113909), (5, 0.467733)])
def test_four_modules_corrected_intermediate_values(t2, expected):
    model, _ = four_modules(0.1, 5, t2)
    assert round(model.probability((model["q"] != "q4") & (model["r"] == "r4")), 6) == expected


def test_air_transport_hierarchy():
    """R2, sections 3.1.3 and 3.3.2.3."""
    bits = [(kind, k) for kind in ("stability", "fuel", "internal") for k in range(1, 6)]
    bits += [("autoland", 4), ("autoland", 5)]
    failed = {(kind, k): Variable(f"{kind} {k}", [0, 1]) == 1 for kind, k in bits}
    control = [
        cases(
            (any_of(failed["stability", k] | failed["internal", k] for k in periods), 2),
            (any_of(failed["fuel", k] for k in periods), 1),
            otherwise=0,
        ).named(f"control in {phase}")
        for phase, periods in {"take-off": [1], "cruise": [2, 3, 4], "landing": [5]}.items()
    ]
    unavailable = (failed["autoland", 4] | failed["internal", 4]).named("unavailable")
    lost = (failed["autoland", 5] | failed["internal", 5]).named("lost")
    fog = Variable("W", [False, True])
    fatal = any_of(each == 2 for each in control) | (fog & ~unavailable & lost)
    diverted, high_fuel = fog & unavailable, (control[0] != 0) | (control[1] != 0)
    capability = Capability.ranked(
        {"A5": fatal, "A4": diverted & high_fuel, "A3": diverted, "A2": high_fuel}, otherwise="A1"
    )

    def only(**periods):
        return {f"{kind} {k}": int(k in periods.get(kind, ())) for kind, k in bits}

    def levels(trajectory):
        return [capability.at(trajectory | {"W": weather}) for weather in (0, 1)]

    tasks = [*control, unavailable, lost]
    sizes = {level: found.size for level, found in capability.preimages([*tasks, fog]).items()}
    assert sizes == {"A1": 10, "A2": 30, "A3": 4, "A4": 12, "A5": 160}
    assert [task.at(only(fuel=[3, 4, 5])) for task in tasks] == [0, 1, 1, False, False]
    assert levels(only(autoland=[4, 5])) == ["A1", "A3"]
    assert levels(only(fuel=[1, 2, 3, 5], autoland=[5])) == ["A2", "A5"]


def test_average_throughput():
    """R4, section 3.1.4."""
    phases = [Variable(f"phase {k}", [0, 1, 2]) for k in (1, 2, 3)]
    mean = (
        sum(phase.map({0: Fraction(1), 1: Fraction(1, 2), 2: Fraction(0)}) for phase in phases) / 3
    )
    capability = Capability.ranked(
        {"a2": mean < Fraction(1, 2), "a1": mean < Fraction(5, 6)}, otherwise="a0"
    )
    a0, a1, a2 = capability.preimages(phases).values()
    assert set(a0) == set(digits("000 001 010 100"))
    assert set(a1) >= set(digits("002 011 012"))
    assert (2, 2, 2) in a2
    assert (a0.size, a1.size, a2.size) == (4, 13, 10)
    assert a0.depends("phase 1", "phase 2")
    assert not capability.is_structure_based("a0", phases)


def relation(rows):
    columns = enumerate(zip(*rows, strict=True), 1)
    return TrajectorySet.of([Variable(str(k), set(values)) for k, values in columns], rows)


def test_dependence_is_not_transitive():
    """R4, section 3.1.2."""
    r = relation(digits("000 001 100 111"))
    assert (r.depends("1", "2"), r.depends("2", "3"), r.depends("1", "3")) == (True, True, False)


def test_dependence_in_triple_redundancy():
    """R2, section 3.3.1, as are the next two."""
    r = relation(digits("0000 1000 0100 0010"))
    assert all(r.depends(*pair) for pair in itertools.combinations("123", 2))
    assert not r.depends("4", ["1", "2", "3"])


def test_dependence_in_four_triplex_stages():
    rows = [(*row, last) for row in digits("111 211 121 112 221") for last in (1, 2)]
    r = relation(rows)
    assert r.depends("1", "3") and r.depends("2", "3")
    assert not r.depends("4", ["1", "2", "3"])
    merged = relation([(4 * (a - 1) + 2 * (b - 1) + c, d) for a, b, c, d in rows])
    assert set(merged) == set(itertools.product([1, 2, 3, 5, 7], [1, 2]))
    assert merged.is_cartesian() and r.is_cartesian([["1", "2", "3"]]) and not r.is_cartesian()


def test_dependence_over_time():
    over = [Variable(name, [1, 2]) for name in ("1,1", "1,2", "1,3", "2,2", "2,3")]
    r = TrajectorySet.of(over, digits("11112 22211 12221 11122"))
    assert r.depends("1,1", "1,3") and r.depends("1,2", "2,3")
    assert not r.depends("2,2", "2,3")


@pytest.mark.parametrize("rate", [1e-9, 1e-4, 0.1])
def test_dedicated_then_triple_redundant(rate):
    """Wu and Meyer (1979), section III."""
    t1, t2 = 3, 5
    r, p = math.exp(-rate * t1), math.exp(-rate * t2)
    s, q = -math.expm1(-rate * t1), -math.expm1(-rate * t2)
    dedicated = {(1, k): rate for k in (2, 3, 4)} | {(k, 5): 2 * rate for k in (2, 3, 4)}
    triple = {(1, 2): 3 * rate, (2, 3): 2 * rate, (3, 4): rate}
    entry = {1: 1, 2: 2, 3: 2, 4: 2, 5: {3: 3 * r / (1 + 2 * r), 4: s / (1 + 2 * r)}}
    phases = [Phase.from_rates("a", dedicated, t1), Phase.from_rates("b", triple, t2, entry=entry)]
    model = PhasedModel(phases, 1)
    a, b = model.variables
    levels = {
        "no failure": (a == 1) & (b <= 2),
        "degraded": (a.isin(2, 3, 4) & (b <= 2)) | ((a == 1) & (b == 3)),
    }
    assert model.probabilities(Capability(levels, otherwise="failure")) == close(
        {
            "no failure": r**3 * p**3 + 3 * r**3 * p**2 * q,
            "degraded": 3 * r**2 * s * p**2 + 3 * r**3 * p * q**2,
            "failure": s**3 + 3 * r * s**2 + 3 * r**2 * s * q * (1 + p) + r**3 * q**3,
        }
    )


def test_modular_power_system():
    """Colver and Dennie (2014)."""
    system = power_system.performability
    published = ["111", "011", "101", "110", "001", "100", "010", "000"]
    order = [system.states.index(state) for state in published]
    availability = [0.9389, 0.0376, 0.0188, 0.0038, 0.0008, 0.0001, 0.0002, 0.0000]
    assert system.availability[order].round(4).tolist() == availability
    dependability = system.dependability("type 3 product form")[np.ix_(order, order)]
    assert dependability[[0, 3, 7]].round(3).tolist() == [
        [0.950, 0.007, 0.018, 0.024, 0.000, 0.000, 0.000, 0.000],
        [0.592, 0.005, 0.011, 0.382, 0.000, 0.007, 0.003, 0.000],
        [0.544, 0.028, 0.034, 0.351, 0.002, 0.022, 0.018, 0.001],
    ]
    fuel = system.evaluate().effectiveness.set_index("system")["effectiveness"]
    assert fuel.round(10).to_dict() == {
        "type 1": 2.9701416082,
        "type 2": 2.8339405045,
        "type 3": 2.7972330134,
        "type 3 product form": 2.7971531737,
    }


def test_stiff_phased_chain():
    """The phased mission in the modelling paper of NASA's WinSURE, section 16.1."""
    fast, slow = 1e-4, 1e-6
    failures = {(2, 3): 3 * fast, (2, 4): 2 * slow, (3, 1): 2 * fast, (3, 5): 2 * slow}
    failures |= {(4, 5): 3 * fast, (4, 6): slow, (5, 1): 2 * fast, (5, 7): slow}
    failures |= {(6, 7): 3 * fast, (7, 1): 2 * fast, (8, 1): fast}
    recoveries = {(3, 4): 1 / 7.9e-5, (5, 6): 1 / 7.9e-5, (7, 8): 1 / 6.3e-5}
    phases = [
        Phase.from_rates("cruise", failures | recoveries, hours=2),
        Phase.from_rates("landing", failures, hours=0.05),
    ]
    model = PhasedModel(phases, 2)
    cruise, landing = (model.probability(phase == 1) for phase in model.variables)
    assert 9.35692e-12 < cruise < 9.48468e-12
    assert 8.43564e-11 < landing < 9.98944e-11
    assert (f"{cruise:.5e}", f"{landing:.5e}") == ("9.48144e-12", "8.47180e-11")
