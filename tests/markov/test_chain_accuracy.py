"""Every probability, however small, against high-precision arithmetic or a closed form."""

import math

import mpmath
import numpy as np
import pytest

from inpresto.markov import Chain


def close(values, rel=1e-12):
    return pytest.approx([float(value) for value in values], rel=rel, abs=0)


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(150):
        yield


def stiff_chain(seed, *, ring):
    """A chain with rates across twenty decades, and its generator. State 0 leads to all."""
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 9))
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    pairs = [(i, j) for i, j in pairs if j == i + 1 or random.random() < 0.25]
    rates = {pair: 10 ** random.uniform(-12, 8) for pair in pairs + [(size - 1, 0)] * ring}
    generator = mpmath.zeros(size)
    for (i, j), rate in rates.items():
        generator[i, j] += rate
        generator[i, i] -= rate
    return Chain(rates, range(size)), generator, 10 ** random.uniform(-3, 6)


@pytest.mark.parametrize("seed", range(25))
def test_transient_results(seed):
    chain, generator, hours = stiff_chain(seed, ring=seed % 2)
    size = generator.rows
    # One more column integrates the first row over time.
    block = mpmath.zeros(size + 1)
    block[:size, :size], block[0, size] = generator.T, 1
    exact = mpmath.expm(block * hours)
    end, spent = exact[:size, 0], exact[:size, size]
    assert list(chain.transient(0, hours).values()) == close(end)
    assert list(chain.sojourn(0, hours).values()) == close(spent)
    assert list(chain.matrix(hours)[0]) == close(end)
    assert list(chain.matrix(hours, average=True)[0] * hours) == close(spent)


@pytest.mark.parametrize("seed", range(25))
def test_long_run_results(seed):
    chain, generator, _ = stiff_chain(seed, ring=True)
    last = generator.rows - 1
    balance = generator.T
    balance[last, :] = mpmath.ones(1, last + 1)
    exact = mpmath.lu_solve(balance, [0] * last + [1])
    assert list(chain.steady_state().values()) == close(exact)
    mean = mpmath.lu_solve(-generator[:last, :last], [1] * last)[0]
    assert [chain.mean_hours_to(last, 0)] == close([mean])


@pytest.mark.parametrize(
    ("count", "fail", "repair", "hours"),
    [(40, 1e-3, 1e3, 1e4), (300, 2e5, 1e6, 1e3), (3000, 0.01, 0.02, 1.0)],
    ids=["dense squaring", "sparse squaring", "uniformisation"],
)
def test_independent_units_are_binomial(count, fail, repair, hours):
    rates = {(k, k + 1): (count - k) * fail for k in range(count)}
    rates |= {(k, k - 1): k * repair for k in range(1, count + 1)}
    chain, total = Chain(rates), fail + repair
    settled = -math.expm1(-total * hours)

    def binomial(down):
        down = mpmath.mpf(down)
        return [math.comb(count, k) * down**k * (1 - down) ** (count - k) for k in range(41)]

    assert list(chain.transient(0, hours).values())[:41] == close(
        binomial(fail / total * settled), rel=1e-11
    )
    downtime = count * fail / total * (hours - settled / total)
    assert [chain.accumulated_reward(lambda k: k, 0, hours)] == close([downtime], rel=1e-11)
    if count <= 300:
        assert list(chain.steady_state().values())[:41] == close(binomial(fail / total), rel=1e-11)


def test_elimination_across_blocks_balances_a_dense_chain():
    rates = 10 ** np.random.default_rng(0).uniform(-9, 3, (150, 150))
    np.fill_diagonal(rates, 0)
    steady = np.array(list(Chain(rates - np.diag(rates.sum(axis=1))).steady_state().values()))
    assert list(steady @ rates) == close(steady * rates.sum(axis=1))
