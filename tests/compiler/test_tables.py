import pickle

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import inpresto as ip
from inpresto import blocks, failures, metrics
from inpresto.compiler.calculus import jacobian
from inpresto.compiler.symbols import Symbol
from inpresto.compiler.tables import Table
from inpresto.model.lookup import interpolate

ODD = [np.nan, np.inf, -np.inf, 0.0, -0.0, 1e308, -1e308, 2.0**31, -(2.0**31), 2.0**63]


def around(points):
    return np.concatenate([points, *(np.nextafter(points, to) for to in (-np.inf, np.inf)), ODD])


@pytest.mark.parametrize("lanes", [1, 8])
@pytest.mark.parametrize("size", [1, 2, 16, 17, 96, 97, 1000])
def test_searches_count_as_numpy_does(size, lanes, compiled):
    even = np.linspace(-0.7, 2.3, size)
    grids = [even, even**3, np.round(even, 1), np.append(even, np.inf)]

    def searches(x):
        return [np.searchsorted(grid, x, side) for grid in grids for side in ("left", "right")]

    x = around(np.concatenate(grids))
    actual = compiled(lambda u: searches(u[0]), 1, lanes)(x)
    np.testing.assert_array_equal(actual.T, searches(x))


@pytest.mark.parametrize("lanes", [1, 3, 4, 8])
def test_no_index_reads_outside_a_table(lanes, compiled):
    def read(u):
        graph, table = u[0].graph, Table([[1.0, 0.0], [2.0, 0.0], [3.0, 0.0]])
        return [Symbol(graph, graph.make("read", u[0].node, graph.one, detail=table))]

    indices = [-2, -1, 1, 2, 3, 4, *ODD]
    expected = [i + 1 if i in (0, 1, 2) else np.nan for i in indices]
    np.testing.assert_array_equal(compiled(read, 1, lanes)(indices)[:, 0], expected)


@pytest.mark.parametrize(
    ("xp", "fp"),
    [
        ([-1, 0.1, 0.7, 3], [0.3, -0.0, 0.9, -7]),
        ([0, 1, 2], [0, -1, 0]),
        ([0, 0, 1, 1, 2, 2], [1, 2, 3, 4, 5, 6]),
        ([-np.inf, 0, 1, np.inf], [1, 1, 3, 4]),
        ([0, 1, 2, 3, 4], [np.inf, np.inf, 1, np.nan, -np.inf]),
        ([-1e308, 1e308], [1, 2]),
        ([2], [5]),
    ],
)
def test_interp_gives_numpys_bits(xp, fp, compiled, same_bits):
    def both(x, values):
        return [np.interp(x, xp, f, *ends) for f in (fp, values) for ends in ((), (8, 9))]

    x = np.append(around(np.array(xp, float)), np.linspace(-2, 5, 37))
    actual = compiled(lambda u: both(u[0], u[1:]), 1 + len(fp))([[a, *fp] for a in x])
    same_bits(actual.T, both(x, fp))


def test_nested_interp_reads_only_the_rows_that_it_needs(compiled, same_bits):
    random = np.random.default_rng(0)
    table, axis = random.normal(size=(9, 9, 9)), np.sort(random.normal(size=9))

    def nested(u, part=table):
        values = part if part.ndim == 1 else [nested(u[1:], row) for row in part]
        return np.interp(u[0], axis, values)

    points = random.choice(np.append(around(axis), random.normal(size=60)), (200, 3))
    code = compiled(lambda u: [nested(u)], 3)
    same_bits(code(points), [nested(point) for point in points])
    assert code.count("read") < 12


@pytest.mark.parametrize("extrapolate", [False, True])
@pytest.mark.parametrize("shape", [(5,), (4, 3), (3, 2, 4), (2, 3, 4, 2)])
def test_lookup_against_scipy(shape, extrapolate, compiled, same_bits):
    random = np.random.default_rng(len(shape))
    axes = [np.cumsum(random.uniform(0.2, 1, size)) for size in shape]
    table = random.normal(size=(*shape, 2))
    points = random.uniform(-0.5, 4, (50, len(shape)))

    def lookup(u):
        return interpolate(axes, table, list(u), extrapolate)

    code = compiled(lookup, len(shape))
    inside = np.clip(points, [a[0] for a in axes], [a[-1] for a in axes])
    reference = RegularGridInterpolator(axes, table, bounds_error=False, fill_value=None)
    expected = reference(points if extrapolate else inside)
    np.testing.assert_allclose(code(points), expected, rtol=1e-11, atol=1e-13)
    corners = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(shape))
    same_bits(code(corners), table)
    odd = np.where(random.random(points.shape) < 0.3, random.choice(ODD, points.shape), points)
    with np.errstate(all="ignore"):
        same_bits(code(odd), [lookup(point) for point in odd])
    assert np.isnan(code(odd)[np.isnan(odd).any(axis=1)]).all()
    assert code.count("search_right") <= len(shape)

    slopes = compiled(lambda u: sorted_row(jacobian(u[0].graph, lookup(u)[:1], u)), len(shape))
    steps = 1e-6 * np.eye(len(shape))
    expected = np.transpose([(code(points + h) - code(points - h))[:, 0] / 2e-6 for h in steps])
    np.testing.assert_allclose(slopes(points), expected, rtol=1e-5, atol=1e-6)


def sorted_row(rows):
    return [slope for _, slope in sorted(rows[0].items())]


def test_a_dimension_may_have_one_breakpoint():
    table = [[[1.0], [3.0]]]
    assert interpolate([[7], [0, 1], [2]], table, [0.0, 0.5, 9.0], extrapolate=True) == 2


def test_a_large_table_is_small_code(compiled):
    axis = np.linspace(0, 1, 500) ** 2
    code = compiled(lambda u: [interpolate([axis, axis], np.add.outer(axis, axis), list(u))], 2)
    assert len(code.source) < 50_000
    assert code([[0.3, 0.4]])[0, 0] == pytest.approx(0.7)


def test_a_table_is_known_by_its_numbers():
    table = Table(np.arange(5000.0))
    assert pickle.loads(pickle.dumps(table)) == table
    assert repr(Table(np.where(np.arange(5000) == 2500, 0, np.arange(5000)))) != repr(table)


@pytest.mark.parametrize(
    ("breakpoints", "table", "cause"),
    [
        ([0, 2, 1], [1, 2, 3], "do not increase"),
        ([0, np.inf], [1, 2], "finite"),
        ([[0, 1], [0, 1, 2]], np.zeros((3, 2)), r"shape \(3, 2\)"),
        ([0, 1], [1, np.nan], "NaN"),
        ([0, 1], [1, 1j], "real numbers"),
        ([], [], "list of breakpoints"),
    ],
)
def test_a_bad_table_is_refused(breakpoints, table, cause):
    with pytest.raises(ip.InputError, match=cause):
        blocks.Lookup(breakpoints, table)


@pytest.mark.parametrize("sample_time", [None, 0.05])
def test_lanes_that_cross_breakpoints_at_their_own_times(sample_time, quick):
    """The kernel keeps the rows that it last read, which must never be stale."""
    points, values = np.linspace(-2, 2, 41), np.random.default_rng(0).normal(size=41)
    gains = np.linspace(-2.1, 2.1, 19)
    modes = [failures.Gain(gain, rate=1e-3, name=f"{n}") for n, gain in enumerate(gains)]
    model = ip.Model("table")
    model.add("u", blocks.Sine(1.0, 1.0), modes=modes)
    table = blocks.Function(lambda u: np.interp(u, points, values), sample_time=sample_time)
    model.add("y", table, ["u"])
    total = metrics.Custom("y", lambda t, y, reference: y.sum(), name="total")
    rows = quick(model, metrics.Peak("y", 9), metrics=[total]).run(2, check=False).configurations
    ticks = np.arange(20, 101)
    sine = np.sin(2 * np.pi * (ticks - ticks % (5 if sample_time else 1)) / 100)
    expected = np.interp(np.outer([1, *gains], sine), points, values).sum(axis=1)
    np.testing.assert_allclose(rows["total"], expected, rtol=1e-11)
