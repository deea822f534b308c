"""Tree chains against mpmath, closed forms and finite differences."""

import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from inpresto import InputError
from inpresto.failures import Weibull
from inpresto.markov.hazards import tabulate
from inpresto.markov.tree import TreeChain


def random_tree(random, events=4, states=14):
    parent, event, depth = [-1], [-1], [0]
    exits = [np.ones(events, dtype=bool)]
    for _ in range(10 * states):
        row, branch = int(random.integers(len(parent))), int(random.integers(events))
        taken = (row, branch) in zip(parent, event, strict=True)
        if len(parent) < states and exits[row][branch] and not taken:
            parent.append(row), event.append(branch), depth.append(depth[row] + 1)
            exits.append((random.random(events) < 0.8) & (random.random() < 0.75))
    return tuple(map(np.array, (parent, event, depth, exits)))


def generator(tree, rates):
    parent, event, _, exits = tree
    q = np.zeros((len(parent) + 1,) * 2, dtype=object)
    children = {(p, e): n for n, (p, e) in enumerate(zip(parent, event, strict=True))}
    for row, branch in zip(*np.nonzero(exits), strict=True):
        q[row, children.get((row, branch), len(parent))] += rates[branch]
        q[row, row] -= rates[branch]
    return q


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_both_methods_keep_relative_accuracy(seed):
    random = np.random.default_rng(seed)
    tree, rates = random_tree(random), (10 ** random.uniform(-12, -1.3, 4)).tolist()
    with mpmath.workdps(120):
        q = mpmath.matrix(generator(tree, [mpmath.mpf(rate) for rate in rates]).tolist())
        exact = [float(p) for p in mpmath.expm(500 * q)[0, :]]
    for given in (rates, [Weibull(1.0, 1 / rate) for rate in rates]):
        solution = TreeChain(*tree, given).solve(500.0)
        assert [*solution.probability, solution.truncated] == close(exact)
        assert solution.probability.sum() + solution.truncated == close(1, 1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_varying_rates_against_an_ode_solver(seed):
    tree = random_tree(np.random.default_rng(seed))
    functions = [
        Weibull(3, 80),
        lambda t: 0.02 * (1 + np.sin(t / 5)),
        Weibull(2, 300),
        lambda t: 0.01,
    ]
    rates = [functions[0], tabulate(functions[1], 100, "a"), functions[2], 0.01]
    states = len(tree[0]) + 1

    def slope(t, p):
        return [*p[:states] @ generator(tree, [f(t) for f in functions]).astype(float), *p[:states]]

    start = np.eye(2 * states)[0]
    exact = solve_ivp(slope, (0, 100), start, "DOP853", rtol=1e-12, atol=1e-20).y[:, -1]
    solution = TreeChain(*tree, rates).solve(100.0)
    assert [*solution.probability, solution.truncated] == close(exact[:states], 1e-8)
    assert solution.hours == close(exact[states:-1], 1e-8)


def in_a_row(rates):
    count = len(rates)
    states = np.arange(count + 1)
    return TreeChain(states - 1, states - 1, states, np.eye(count + 1, count, dtype=bool), rates)


@pytest.mark.parametrize("shape", [0.1, 0.5, 1.5, 4, 20])
@pytest.mark.parametrize("expected", [1e-8, 5.0])
def test_one_weibull_clock_counts_as_poisson(shape, expected):
    rate = Weibull(shape, 500 / expected ** (1 / shape))
    exact = [math.exp(-expected) * expected**k / math.factorial(k) for k in range(6)]
    assert in_a_row([rate] * 6).solve(500.0).probability[:6] == close(exact, 1e-9)


@pytest.mark.parametrize(
    ("function", "integral"),
    [
        (lambda t: 1e-9 if t < 123.456 else 5e-7, 1e-9 * 123.456 + 5e-7 * 376.544),
        (lambda t: 1e-6 if 250.5 < t < 251 else 0, 5e-7),
        (lambda t: 1e-6 * abs(t - 100), 1e-6 * (100**2 + 400**2) / 2),
        (lambda t: 1e-6 / math.sqrt(t), 2e-6 * math.sqrt(500)),
        (lambda t: 1e-6 * (t > 499.99), 1e-8),
    ],
    ids=["jump", "burst", "corner", "singular", "last moment"],
)
def test_rate_functions_need_not_be_smooth(function, integral):
    failed = in_a_row([tabulate(function, 500, "a")]).solve(500.0).probability[1]
    assert failed == close(-math.expm1(-integral), 1e-9)


def test_bad_rate_functions_and_absurd_rates_are_refused():
    with pytest.raises(InputError, match=r"rate of a:b at .* h is negative"):
        tabulate(lambda t: 100 - t, 500, "a:b")
    with pytest.raises(InputError, match="too rough"):
        tabulate(lambda t: hash(t) % 7, 500, "a:b")
    with pytest.raises(InputError, match="known up to 500 h only"):
        in_a_row([tabulate(lambda t: 1e-6, 500, "a")]).solve(600.0)
    with pytest.raises(InputError, match="rates are per hour"):
        in_a_row([1e3]).solve(500.0)


@pytest.mark.parametrize("seed", range(6))
def test_sensitivities_match_finite_differences(seed):
    random = np.random.default_rng(seed)
    tree = random_tree(random)
    worth = np.arange(len(tree[0])) % 3 / 2
    scale = [1e-9, 1e-3, 0.05][seed % 3]

    def chain(factors):
        a, b, c, d = scale * factors
        return TreeChain(*tree, [a, 3 * b, Weibull(2, (50 / c) ** 0.5), d / 2])

    def lower(factors):
        return chain(factors).solve(100.0).probability @ worth

    differences = [(lower(np.exp(h)) - lower(np.exp(-h))) / 2e-4 for h in 1e-4 * np.eye(4)]
    slopes = chain(np.ones(4)).sensitivities(worth, 100.0)
    assert lower(np.ones(4)) > 0
    assert slopes == pytest.approx(differences, rel=1e-6, abs=1e-9 * lower(np.ones(4)))
