"""Tree chains against mpmath, closed forms and finite differences."""

import math
import tracemalloc

import mpmath
import numpy as np
import pytest
from scipy import stats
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


def test_bad_rate_functions_are_refused():
    with pytest.raises(InputError, match=r"rate of a:b at .* h is negative"):
        tabulate(lambda t: 100 - t, 500, "a:b")
    with pytest.raises(InputError, match="too rough"):
        tabulate(lambda t: hash(t) % 7, 500, "a:b")
    with pytest.raises(InputError, match="known up to 500 h only"):
        in_a_row([tabulate(lambda t: 1e-6, 500, "a")]).solve(600.0)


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


@pytest.mark.parametrize("seed", range(6))
def test_rates_that_are_sure_to_strike_keep_relative_accuracy(seed):
    random = np.random.default_rng(seed)
    tree = random_tree(random)
    rates = random.permutation([1e-9, 1e-3, 10 ** random.uniform(-2, 3), 1e3 * 1e4**seed]).tolist()
    with mpmath.workdps(150):
        q = mpmath.matrix(generator(tree, [mpmath.mpf(rate) for rate in rates]).tolist())
        exact = [float(p) for p in mpmath.expm(500 * q)[0, :]]
    chain = TreeChain(*tree, rates)
    part = chain.solve(123.0)
    whole, rest = chain.solve(500.0), chain.solve(500.0, 123.0, part.probability)
    for found in (
        [*whole.probability, whole.truncated],
        [*rest.probability, part.truncated + rest.truncated],
    ):
        assert found == pytest.approx(exact, rel=1e-10, abs=1e-60)


def race(rates):
    """The root, and a last state for each event."""
    count = len(rates)
    exits = np.zeros((count + 1, count), dtype=bool)
    exits[0] = True
    depth = np.minimum(np.arange(count + 1), 1)
    return TreeChain(depth - 1, np.arange(count + 1) - 1, depth, exits, rates)


@pytest.mark.parametrize("shape", [0.01, 0.5, 3, 50, 400, 1e5])
@pytest.mark.parametrize("scale", [1e-3, 100.0])
def test_wear_out_races_a_rare_failure(shape, scale):
    """The rare one wins with its rate times the other's mean life."""
    with mpmath.workdps(40):
        spent = min(mpmath.mpf(8760 / scale) ** shape, 1e4)
        life = float(scale / shape * mpmath.gammainc(1 / mpmath.mpf(shape), 0, spent))
    chain = race([Weibull(shape, scale), 1e-18])
    solution = chain.solve(8760.0)
    assert solution.probability[1:] == close([-math.expm1(-spent), 1e-18 * life], 1e-9)
    assert solution.hours[0] == close(life, 1e-9)
    if spent > 100:
        slopes = chain.sensitivities(np.array([0.0, 0, 1]), 8760.0)
        assert slopes == close([-1e-18 * life / shape, 1e-18 * life], 1e-8)


@pytest.mark.parametrize("fast", [1e2, 1e9, 1e90])
def test_sensitivities_through_a_stiff_state(fast):
    """A slow failure, and then a race of two fast ones."""
    exits = np.array([[1, 0, 0], [0, 1, 1], [0, 0, 0]], dtype=bool)
    states = np.arange(3)
    chain = TreeChain(states - 1, states - 1, states, exits, [1e-6, fast, 3 * fast])

    def exact(a, b, c):
        a, b, c = 1e-6 * mpmath.exp(a), fast * mpmath.exp(b), 3 * fast * mpmath.exp(c)
        return b / (b + c) * (1 - (b + c) * mpmath.exp(-1000 * a) / (b + c - a))

    with mpmath.workdps(40):
        slopes = [float(mpmath.diff(exact, (0, 0, 0), n)) for n in np.eye(3, dtype=int).tolist()]
    assert chain.sensitivities(np.array([0.0, 0, 1]), 1000.0) == close(slopes, 1e-9)


@pytest.mark.parametrize("scale", [1e-5, 1e-2, 30.0])
def test_duty_cycles_against_a_product_of_exponentials(scale, monkeypatch):
    tree, days = random_tree(np.random.default_rng(1), 4, 9), 4 if scale > 1 else 365
    worth = np.arange(len(tree[0])) % 2.0

    def exact(factor):
        on, off = (
            mpmath.matrix(generator(tree, list(map(mpmath.mpf, [1e-4, 2e-3, 1e-7, rate]))).tolist())
            for rate in (scale * factor, scale * factor / 8)
        )
        return ((mpmath.expm(8 * on) * mpmath.expm(16 * off)) ** days)[0, :]

    duty = tabulate(lambda h: scale if h % 24 < 8 else scale / 8, 24 * days, "a")
    chain = TreeChain(*tree, [1e-4, 2e-3, 1e-7, duty])
    solution = chain.solve(24.0 * days)
    with mpmath.workdps(80):
        usual, more = exact(1), exact(1 + mpmath.mpf(1e-20))
        slope = float(1e20 * mpmath.fdot(list(more - usual), [*worth, 0]))
    found = [*solution.probability, solution.truncated]
    assert found == pytest.approx(list(map(float, usual)), rel=1e-10, abs=1e-60)
    monkeypatch.setattr("inpresto.markov.tree._MOST_KEPT", 0)
    assert chain.sensitivities(worth, 24.0 * days)[3] == pytest.approx(slope, rel=1e-8, abs=1e-13)


def test_a_long_solve_is_not_silent(monkeypatch):
    monkeypatch.setattr("inpresto.markov.stepping._SLOW", 1e4)
    with pytest.warns(UserWarning, match="will take minutes"):
        in_a_row([Weibull(2, 100)]).solve(500.0)


def wide(count):
    """Every ordered pair of like parts, after which nothing more happens."""
    first, second = np.nonzero(~np.eye(count, dtype=bool))
    parent = np.concatenate([[-1], np.zeros(count, dtype=int), first + 1])
    event = np.concatenate([[-1], np.arange(count), second])
    exits = np.zeros((len(parent), count), dtype=bool)
    exits[0], exits[1 : count + 1] = True, ~np.eye(count, dtype=bool)
    return parent, event, np.repeat([0, 1, 2], [1, count, len(first)]), exits


def test_a_layer_is_solved_in_pieces(monkeypatch):
    monkeypatch.setattr("inpresto.markov.collocation._VALUES_AT_ONCE", 1)
    tree, spent = wide(40), 0.01
    chain, worth = TreeChain(*tree, [Weibull(2, 1000.0)] * 40), 1.0 * (tree[2] == 2)
    two = stats.binom.sf(1, 40, -math.expm1(-spent))
    assert chain.solve(100.0).probability @ worth == close(two)
    slope = 39 * spent * stats.binom.pmf(1, 40, -math.expm1(-spent))
    assert chain.sensitivities(worth, 100.0) == close([slope / 40] * 40)


def test_sensitivities_keep_no_history_of_the_leaves():
    tree = wide(200)
    chain, worth = TreeChain(*tree, [1e-5] * 200), 1.0 * (tree[2] == 2)
    tracemalloc.start()
    try:
        chain.sensitivities(worth, 1000.0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * len(worth)
