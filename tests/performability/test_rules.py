"""Rules and hierarchies, against the same logic run in plain Python on every trajectory."""

import itertools
import operator
import random

import numpy as np
import pytest

from inpresto.core.errors import InputError
from inpresto.performability import (
    Capability,
    TrajectorySet,
    Variable,
    all_of,
    any_of,
    cases,
    combine,
)

A, B = Variable("a", [0, 1, 2]), Variable("b", [0, 1, 2])
SKY = Variable("sky", ["clear", "fog"])


def random_test(rng, terms):
    """A condition on some (rule, plain function) terms, in the same two forms."""
    (x, f), (y, g), (z, h) = (rng.choice(terms) for _ in range(3))
    compare = rng.choice([getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")])
    join = rng.choice([operator.and_, operator.or_])
    chosen = rng.sample(z.values, rng.randint(0, len(z.values)))
    return join(compare(x, y), ~z.isin(chosen)), lambda t: join(
        compare(f(t), g(t)), h(t) not in chosen
    )


def random_number(rng, terms):
    (x, f), (y, g), (test, holds) = rng.choice(terms), rng.choice(terms), random_test(rng, terms)
    return rng.choice(
        [
            (x + y, lambda t: f(t) + g(t)),
            (1 - x * -y, lambda t: 1 + f(t) * g(t)),
            (combine(max, x, y), lambda t: max(f(t), g(t))),
            (x.map(lambda value: value % 2), lambda t: f(t) % 2),
            (cases((test, x), otherwise=y), lambda t: f(t) if holds(t) else g(t)),
        ]
    )


@pytest.mark.parametrize("seed", range(60))
def test_derived_sets_of_a_random_hierarchy(seed):
    rng = random.Random(seed)
    base = [Variable(f"v{k}", range(rng.randint(2, 3))) for k in range(5)]
    basic = [(variable, operator.itemgetter(k)) for k, variable in enumerate(base)]
    terms = basic[:3]
    for level in (0, 1):
        made = [random_number(rng, terms) for _ in range(3)]
        # Each level has composite variables, and a basic one that enters there.
        terms = [(rule.named(f"c{level}{k}"), f) for k, (rule, f) in enumerate(made)]
        terms.append(basic[3 + level])
    (bad, is_bad), (poor, is_poor) = random_test(rng, terms), random_test(rng, terms)
    capability = Capability.ranked({"bad": bad, "poor": poor}, otherwise="good")

    expected = {"good": set(), "poor": set(), "bad": set()}
    for point in itertools.product(*(variable.values for variable in base)):
        level = "bad" if is_bad(point) else "poor" if is_poor(point) else "good"
        expected[level].add(point)
        if rng.random() < 0.05:
            assert capability.at({f"v{k}": value for k, value in enumerate(point)}) == level
    assert {level: set(found) for level, found in capability.preimages(base).items()} == expected
    upper = capability.preimages(variable for variable, _ in terms)
    assert {level: set(TrajectorySet(base, found)) for level, found in upper.items()} == expected


def test_any_and_all_of_nothing():
    assert (any_of([]).at({}), all_of([]).at({})) == (False, True)


@pytest.mark.parametrize("values", [[0, 2], {0, 2}, np.array([0, 2]), iter([0, 2]), range(0, 3, 2)])
def test_isin_takes_any_collection(values):
    assert set(TrajectorySet([A], A.isin(values))) == {(0,), (2,)}


def test_a_tuple_is_one_value():
    pair = Variable("pair", [(1, 1), (1, 0)])
    assert list(TrajectorySet([pair], pair.isin((1, 0)))) == [((1, 0),)]


def test_conditions_can_be_counted():
    assert TrajectorySet([A, B], sum([A > 0, B > 0]) == np.int64(1)).size == 4


def test_structure_needs_a_separate_test_in_each_phase():
    c = Variable("c", [0, 1])
    capability = Capability({"pass": (A + B <= 2) & (c == 0)}, otherwise="fail")
    assert not capability.is_structure_based("pass", [A, B, c])
    assert capability.is_structure_based("pass", [[A, B], c])
    assert not capability.is_structure_based("pass", [A, [B, c]])
    assert capability.is_structure_based(["pass", "fail"], [A, B, c])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: (A == 1) and (B == 1), "Python's if"),
        (lambda: 0 < A < 2, "chained comparisons"),
        (lambda: A in [0, 1], "Python's if"),
        (lambda: A in {0, 1}, "isin"),
        (lambda: A == 1 & B, "brackets"),
        (lambda: ~A, "must be true or false"),
        (lambda: SKY == "fogg", "Did you mean 'fog'"),
        (lambda: SKY.map({"clear": 0}), "no entry for 'fog'"),
        (lambda: TrajectorySet([A, B], A / B > 1), "ZeroDivisionError"),
        (lambda: TrajectorySet([A], (A + 1).named("c", [1, 2]) == 1), "3, which is not a value"),
        (lambda: TrajectorySet([A], Variable("a", [0, 1]) == 1), "'a' can be 2"),
        (lambda: (A + B).at({"a": 1}), "no value for 'b'"),
        (lambda: Capability({"x": A > 0}, otherwise="x"), "Drop one"),
        (lambda: Capability({"x": A}), "level 'x' must be true or false"),
        (lambda: Capability({"x": A > 0}).at({"a": 0}), "no level"),
    ],
)
def test_slips_are_refused_rather_than_misread(call, message):
    with pytest.raises(InputError, match=message):
        call()
