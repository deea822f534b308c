"""The calculus and the dependence tests, against Python's own sets."""

import itertools
import math
import random

import pytest

from inpresto.core.errors import InputError
from inpresto.performability import TrajectorySet, Variable

A, B = Variable("a", [0, 1, 2]), Variable("b", ["x", "y"])


def random_sets(seed):
    """Coordinates, all their points, and two subsets. Half the subsets are Cartesian."""
    rng = random.Random(seed)
    over = [Variable(f"v{k}", range(rng.randint(1, 3))) for k in range(rng.randint(1, 5))]
    points = set(itertools.product(*(variable.values for variable in over)))

    def subset():
        if rng.random() < 0.5:
            members = set(rng.sample(sorted(points), rng.randint(0, len(points))))
            return members, TrajectorySet.of(over, members)
        allowed = {v.name: [k for k in v.values if rng.random() < 0.8] for v in over}
        return set(itertools.product(*allowed.values())), TrajectorySet.cartesian(over, allowed)

    return rng, over, points, subset(), subset()


def projection(members, depths):
    return {tuple(member[k] for k in sorted(depths)) for member in members}


@pytest.mark.parametrize("seed", range(60))
def test_calculus(seed):
    _, over, points, (p, first), (q, second) = random_sets(seed)
    assert set(first & second) == p & q
    assert set(first | second) == p | q
    assert set(first - second) == p - q
    assert set(~first) == points - p
    assert set(first + (second - first)) == p | q
    assert (first.size, bool(first)) == (len(p), bool(p))
    assert (first == second, first <= second) == (p == q, p <= q)
    assert first.isdisjoint(second) == p.isdisjoint(q)
    assert (first.covers(second), first.covers()) == (p >= q, p == points)
    assert {point for point in points if point in first} == p
    parts = [TrajectorySet.cartesian(over, part) for part in first.cartesian_sets()]
    assert sorted(point for part in parts for point in part) == sorted(p)
    backward = TrajectorySet(over[::-1], first)
    assert backward == first
    assert set(backward) == {point[::-1] for point in p}


@pytest.mark.parametrize("seed", range(60))
def test_dependence(seed):
    rng, over, _, (members, subject), _ = random_sets(seed)
    depths = range(len(over))
    for _ in range(5):
        a, b = (rng.sample(depths, rng.randint(0, len(over))) for _ in range(2))
        first, second = [over[k] for k in a], [over[k] for k in b]
        together = {(*projection([m], a), *projection([m], b)) for m in members}
        pairs = set(itertools.product(projection(members, a), projection(members, b)))
        assert subject.depends(first, second) == (together != pairs)
        assert set(subject.project(first)) == projection(members, a)
    product = math.prod(len(projection(members, [k])) for k in depths)
    assert subject.is_cartesian() == (product == len(members))


def test_independent_pairs_do_not_make_a_product():
    bits = [Variable(name, [0, 1]) for name in "xyz"]
    even = TrajectorySet(bits, sum(bits).isin(0, 2))
    assert not any(even.depends(*pair) for pair in itertools.combinations(bits, 2))
    assert even.depends("x", ["y", "z"])
    assert not even.is_cartesian()
    assert not even.is_cartesian([["x", "y"]])
    assert even.is_cartesian([bits])


def test_more_coordinates_than_the_stack_is_deep():
    bits = [Variable(f"v{k}", [0, 1]) for k in range(1500)]
    assert (~TrajectorySet.cartesian(bits, {bit.name: 0 for bit in bits})).size == 2**1500 - 1


def test_repr_shows_the_cartesian_sets():
    assert repr(TrajectorySet([A, B], (A == 0) | (B == "y"))).splitlines() == [
        "TrajectorySet (trajectories: 4; Cartesian sets: 2)",
        "a      b",
        "0      *",
        "{1,2}  y",
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TrajectorySet([A], A < 2) + (A > 0), "overlap where 'a' is 1"),
        (lambda: TrajectorySet([A], True) & TrajectorySet([A, B], True), "coordinate 'b'"),
        (lambda: TrajectorySet([A], B == "x"), "'b' is not one of"),
        (lambda: TrajectorySet([A, A], True), "Two coordinates are named 'a'"),
        (lambda: TrajectorySet([A + 1], True), "cannot be a coordinate"),
        (lambda: TrajectorySet.of([A, B], [(0,)]), "has 1 values"),
        (lambda: TrajectorySet.cartesian([A], {"a": [3]}), "never 3"),
        (lambda: TrajectorySet([A, B], True).is_cartesian([[A, B], A]), "'a' is in two groups"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
