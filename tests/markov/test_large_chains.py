"""Sparse and large chains, against closed forms."""

import numpy as np
import pytest
from scipy import sparse, stats

from inpresto import InputError
from inpresto.markov import Chain, effort, long_run
from inpresto.performability import Phase, PhasedModel, Variable

pytestmark = pytest.mark.filterwarnings("error")


def generator(rates):
    rates = sparse.csr_array(rates)
    return rates - sparse.diags_array(rates.sum(axis=1))


def queue(size, up, down):
    """A birth-death chain, and its steady state."""
    bands = [np.full(size - 1, float(rate)) for rate in (up, down)]
    weights = (up / down) ** (np.arange(size) - (size - 1.0) * (up > down))
    return generator(sparse.diags_array(bands, offsets=[1, -1])), weights / weights.sum()


def together(*parts):
    rates, steady = parts[0]
    for more, theirs in parts[1:]:
        rates, steady = sparse.kronsum(more, rates), np.kron(steady, theirs)
    return rates, steady


def circuits(size, spread):
    """Flows round random circuits balance, so any weights can be made the steady state."""
    random = np.random.default_rng(0)
    weights, flows = 10 ** random.uniform(-spread, 0, size), sparse.csr_array((size, size))
    for flow in 1.0, 0.3, 1e-3:
        order = random.permutation(size)
        flows += sparse.csr_array((np.full(size, flow), (order, np.roll(order, 1))))
    return generator(sparse.diags_array(1 / weights) @ flows), weights / weights.sum()


def values(result):
    return np.array(list(result.values()))


def check(found, exact, least=1e-250):
    np.testing.assert_allclose(values(found), exact, rtol=1e-10, atol=least)


CHAINS = {
    "birth-death": lambda: queue(100_000, 1e-3, 100),
    "birth-death upwards": lambda: queue(100_000, 2, 1),
    "grid": lambda: together(queue(110, 1, 1.1), queue(100, 1e-3, 2e-3)),
    "grid that underflows": lambda: together(queue(70, 100, 1e-3), queue(70, 1e-6, 1)),
    "strip": lambda: together(queue(3000, 1, 1.5), queue(2, 1e-3, 2)),
    "random": lambda: circuits(20_000, 30),
    "repairable parts": lambda: together(*(queue(2, 1e-6, 10.0 ** (k % 7 - 4)) for k in range(14))),
}


@pytest.mark.parametrize("name", CHAINS)
def test_steady_states(name):
    rates, exact = CHAINS[name]()
    check(Chain(rates).steady_state(), exact)


@pytest.mark.parametrize("name", ["grid that underflows", "strip"])
def test_an_unlikely_root_is_replaced(name, monkeypatch):
    rates, exact = CHAINS[name]()
    monkeypatch.setattr(long_run, "likely_state", lambda _: int(exact.argmin()))
    check(Chain(rates).steady_state(), exact)


def test_two_likely_regions_across_a_gap_that_underflows():
    up = np.repeat([1e-5, 1.0], 100)
    rates = generator(sparse.diags_array([up, up[::-1]], offsets=[1, -1]))
    assert values(Chain(rates).steady_state())[[0, -1]] == pytest.approx([0.499995] * 2, rel=1e-12)
    with pytest.raises(InputError, match="more than floating point can hold"):
        Chain(sparse.kronsum(queue(2, 1, 1)[0], rates)).steady_state()


def test_iteration_is_right_for_halves_that_barely_touch():
    (rates, steady), link = circuits(6000, 2), sparse.lil_array((12_000, 12_000))
    link[0, 6000], link[6000, 0] = 1e-15, 3e-15
    chain = Chain(sparse.block_diag([rates, rates]) + generator(link))
    check(chain.steady_state(), np.append(0.75 * steady, 0.25 * steady))


def test_a_mean_time_over_many_states():
    assert Chain(queue(50_001, 2, 2)[0]).mean_hours_to(50_000, 0) == pytest.approx(
        50_000 * 50_001 / 4, rel=1e-10
    )


def test_a_large_stiff_chain_that_keeps_to_a_few_states():
    rates, exact = queue(100_000, 1e-3, 100)
    chain = Chain(rates)
    check(chain.transient(0, 1e5), exact, 1e-100)
    assert chain.sojourn(0, 1e5)[1] == pytest.approx((1e5 - 0.01) * exact[1], rel=1e-10)


def test_a_large_stiff_chain_that_settles(monkeypatch):
    monkeypatch.setattr("inpresto.markov.transient._nearby", lambda *_: None)
    rates, exact = together(*[queue(2, 1, 9)] * 14)
    chain = Chain(rates)
    check(chain.transient(0, 1e6), exact)
    hours = chain.sojourn(0, 1e6)
    down = sum(state.bit_count() * spent for state, spent in hours.items())
    assert down == pytest.approx(1.4 * (1e6 - 0.1), rel=1e-10)


def test_a_long_solve_is_announced_or_refused(monkeypatch):
    monkeypatch.setattr("inpresto.markov.transient._SETTLING", 0.1 * effort.SECOND)
    with pytest.raises(InputError, match=r"large .* stiff .* min, and the limit is 20"):
        Chain(queue(100_000, 100, 100)[0]).transient(0, 1e5)
    with pytest.raises(InputError, match="the limit is 20"):
        Chain(queue(8000, 1, 1)[0]).matrix(1e30)
    monkeypatch.setattr(effort, "LONG", 1.0)
    chain = Chain({(k, k + 1): 1.0 for k in range(3000)})
    with pytest.warns(UserWarning, match="will take about"):
        assert chain.transient(0, 5)[3] == pytest.approx(stats.poisson.pmf(3, 5))
    model = PhasedModel([Phase.groups("a", 2, 1e-4, 10)], 2)
    with pytest.warns(UserWarning, match="remember much of the past"):
        model.probability(model["a"] == 0)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dok", "lil", "dia", "bsr"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_every_sparse_form(form, kind):
    make = getattr(sparse, f"{form}_{kind}")
    chain = Chain(make(np.array([[-1, 1], [3, -3]])), ["up", "down"])
    assert chain.steady_state() == pytest.approx({"up": 0.75, "down": 0.25})
    matrix = np.array([[0.9, 0.1], [0, 1]])
    phases = [Phase("a", make(matrix)), Phase("b", matrix, entry=make(np.eye(2)))]
    model = PhasedModel(phases, 0)
    assert model.probability(model["b"] == 0) == pytest.approx(0.81)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Chain(sparse.csr_array([[0, 1], [0, 0]])), "row for state 0 sums to 1"),
        (lambda: Chain(sparse.csr_array([[1, -1], [0, 0]])), "from state 0 to 1 is negative"),
        (lambda: Chain(sparse.csr_array([[np.nan, 1], [0, 0]])), "is nan"),
        (lambda: Chain(sparse.csr_array([[-1j, 1j], [0, 0]])), "real numbers"),
        (lambda: Chain(sparse.csr_array((2, 3))), r"shape \(2, 3\)"),
        (lambda: Chain(sparse.csr_array((2, 2)), ["a", "b", "c"]), "each of the 3 states"),
        (lambda: Variable("x", range(10**30)), "over 10,000,000 values"),
        (lambda: Phase.identity("a", range(100_000)), "limit is 20,000"),
        (lambda: Phase.components("a", [1e-6] * 20_000, 1), "limit is 8,192"),
    ],
)
def test_bad_or_huge_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_rules_nest_to_any_depth():
    model = PhasedModel([Phase.groups("a", 1, 1e-4, 10)], 1)
    rule = model["a"] == 0
    for _ in range(5000):
        rule = ~rule
    assert model.probability(rule) == pytest.approx(-np.expm1(-1e-3))
