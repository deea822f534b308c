"""Users' functions, which index their own tables by signals and fill arrays with them."""

import copy
import dataclasses
import enum
import functools
import itertools
import types
from typing import NamedTuple

import numpy as np
import pytest
from scipy import linalg

import inpresto as ip
from inpresto.compiler.symbolic import cases
from inpresto.model.calling import called

POINTS = np.array([-1.0, 0.0, 1.5])
TABLE = np.array([3.0, -1.0, 4.0, 1.5])
GRID = np.arange(12.0).reshape(4, 3) ** 2
LIST = [[1.0, 2.0], [3.0, 5.0], [8.0, 13.0], [21.0, 34.0]]
NAMED = {"lift": TABLE, "gains": (2, 3, 5, 7)}
SPACE = types.SimpleNamespace(table=TABLE)
MODULE = types.ModuleType("aero")
MODULE.TABLE = TABLE
ROWS = list(itertools.product([-9, -3.5, -1, -0.5, 0, 1, 2, 3.9, 4, np.nan, np.inf], [-2, 0.5, 2]))


def cell(x):
    return np.searchsorted(POINTS, x)


class Law(enum.Enum):
    NORMAL, DIRECT = 1, 2


class Pair(NamedTuple):
    table: np.ndarray


@dataclasses.dataclass(frozen=True)
class Aero:
    table: list
    law: Law = Law.DIRECT
    SHARED = TABLE

    @property
    def doubled(self):
        return 2 * np.array(self.table)

    @functools.cached_property
    def halved(self):
        return np.array(self.table) / 2

    def lift(self, a):
        return self.table[cell(a)] + self.doubled[cell(a)] + self.halved[cell(a)]

    def __call__(self, a, b):
        assert isinstance(self, Aero) and self and self.law == Law.DIRECT
        return self.lift(a) * self.SHARED[cell(b)]


class Child(Aero):
    def lift(self, a):
        return super().lift(a) + 1

    def by_identity(self, a, b):
        return TABLE[cell(a)] if self.law is Law.DIRECT and type(self) is Child else 0.0


def closure(table):
    return lambda a, b: table[cell(a)] - table[np.argmax(np.stack([a, b]))]


def local(a, b):
    table, gains = np.array([1.0, 2.0, 4.0, 8.0]), [[1, 2], [3, 4], [5, 6], [7, 9]]
    return table[cell(a)] + gains[cell(b)][(a > 0).astype(int)]


def imports(a, b):
    from numpy import linspace

    return linspace(0, 3, 300)[(a * 40).astype(int)]


def bilinear(a, b):
    i, j = np.clip(cell(a), 0, 2), np.clip(b.astype(int), 0, 1)
    return GRID[i, j] + GRID[i + 1][j + 1] + GRID[i : i + 2, j].sum() + GRID.T[j, i]


def filled(a, b):
    rates, turn, scaled = np.zeros(3), np.eye(2), TABLE.copy()
    rates[0], turn[0, 1], scaled[1:] = a, b, a
    rates[1:] += turn @ [1, b]
    rates[np.argmax([a, b, 1])] = 7
    rates[rates > 8] = 8
    counts = np.zeros(2, int)
    counts[0] = b
    return [*rates, *scaled, counts[0], (linalg.expm(GRID[:2, :2] / 9) @ rates[:2])[0]]


def accumulated(a, b):
    total = np.zeros(2)
    total += a * TABLE[:2]
    return total


def changed(x):
    x[0] += 1
    return [10, 20, 30, 40][cell(x[1])] + x[0]


FUNCTIONS = {
    "global": lambda a, b: TABLE[cell(a)],
    "negative": lambda a, b: TABLE[cell(a) - 1],
    "unbounded": lambda a, b: TABLE[a.astype(int)],
    "rows": lambda a, b: GRID[cell(a)] @ GRID[..., cell(b) % 3][:3],
    "many": lambda a, b: TABLE[cell(np.array([a, b]))],
    "list": lambda a, b: sum(LIST[cell(a)] + LIST[0]) + LIST[a.astype(int)][np.argmin([a, b])],
    "holders": lambda a, b: [NAMED["lift"][cell(a)], NAMED["gains"][cell(b)], SPACE.table[cell(b)]],
    "module": lambda a, b: MODULE.TABLE[cell(a)] + Aero.SHARED[cell(b)],
    "default": lambda a, b, pair=Pair(TABLE): pair.table[cell(a)],  # noqa: B008
    "partial": functools.partial(lambda table, a, b: table.take(cell(a)), TABLE),
    "closure": closure([2.0, 4.0, 6.0, 9.0]),
    "self": Aero([1.0, 2.0, 3.0, 5.0]),
    "super": Child([1.0, 2.0, 3.0, 5.0]),
    "identity": Child([]).by_identity,
    "local": local,
    "literal": lambda a, b: [5.0, 6.0, 8.0][a.astype(int)],
    "signals": lambda a, b: [a, b, a * b, 2][int(cell(a))],
    "builtins": lambda a, b: float(TABLE.astype(int)[int(cell(a))]) * isinstance(b, (int, float)),
    "functions": lambda a, b: (np.sin, np.cos, abs, np.exp)[cell(a)](b),
    "imports": imports,
    "bilinear": bilinear,
    "filled": filled,
    "accumulated": accumulated,
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_it_gives_what_numbers_give(function, compiled):
    def on_numbers(row):
        try:
            return np.ravel(function(*np.array(row, float)))
        except IndexError:
            return [np.nan]

    actual = compiled(lambda u: np.ravel(called(function, *u)), 2)(ROWS)
    np.testing.assert_allclose(actual, [on_numbers(row) for row in ROWS], rtol=1e-14)


def test_a_comparison_is_an_index(compiled):
    def function(a):
        return [TABLE[a > 0], LIST[a > 0][1], [7, 8][a > 0], TABLE[(a > 0) + (a > 1) + 1]]

    actual = compiled(lambda u: called(function, u[0]), 1)([-1, 2])
    np.testing.assert_array_equal(actual, [[3, 2, 7, -1], [-1, 5, 8, 1.5]])


def test_each_try_has_fresh_arguments(compiled):
    assert compiled(lambda u: [called(changed, u)], 2)([[1, 1]])[0, 0] == 32


def test_tables_are_read_and_not_tried_in_turn(compiled):
    big = np.random.default_rng(0).normal(size=(60, 60, 60))
    code = compiled(lambda u: [called(lambda i: big[i[0], i[1], i[2]], u.astype(int))], 3)
    assert code.count("read") == 1
    assert code([[59, -2, 7]])[0, 0] == big[59, -2, 7]


def test_the_users_objects_are_left_as_they_were(compiled):
    aero, buffer = Aero([1.0, 2.0, 3.0, 5.0]), np.zeros(2)
    before, names = copy.deepcopy(aero), dict(globals())

    def fills(a):
        buffer[0] = a

    compiled(lambda u: [called(aero, *u)], 2)
    with pytest.raises(ip.InputError, match="return a list"):
        compiled(lambda u: [called(fills, u[0])], 1)
    assert aero == before and type(aero.table) is list and type(aero.halved) is np.ndarray
    assert all(value is names[name] for name, value in globals().items())
    assert not buffer.any() and buffer.flags.writeable


def test_memory_outside_the_states_still_shows(compiled):
    """The tracer calls equations twice to find it, which copies must not hide."""
    count, seen, holder, array = 0, [], types.SimpleNamespace(n=0), np.zeros(1)

    def rebinds(a):
        nonlocal count
        count += 1
        return count

    def sets(a):
        holder.n += 1
        return holder.n

    def adds(a):
        array[0] += 1
        return array[0]

    for function in (rebinds, sets, adds, lambda a: seen.append(0) or len(seen)):
        first, second = compiled(lambda u, f=function: [called(f, *u), called(f, *u)], 1)([0])[0]
        assert (first, second) == (1, 2)


def test_filling_a_cache_does_not_change_the_answer(compiled):
    cache = {}

    def function(a):
        if not cache:
            cache["table"] = 2 * TABLE
        return np.array([a, 1.0]) @ [cache["table"][cell(a)], 1]

    code = compiled(lambda u: [called(function, *u), called(function, *u)], 1)
    assert code.roots[0] == code.roots[1]
    assert code([1])[0, 0] == 9
    assert type(cache["table"]) is np.ndarray


class Unreached:
    @staticmethod
    def cleaned(a):
        return np.nan_to_num(np.array([a, a]))

    @staticmethod
    def total(a):
        return np.sum([a.astype(np.int8), a.astype(np.int8)])


def swallows(a):
    try:
        return np.unwrap(np.stack([a, a]))
    except Exception:
        return 0


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda a: TABLE[a], r"astype\(int\)"),
        (lambda a: TABLE[cell(a)] if a > 0 else 0, "branches"),
        (lambda a: sum(range(a.astype(int) % 5000)), "combinations"),
        (lambda a: Unreached.cleaned(a), r"np\.stack"),
        (lambda a: np.matrix([[300]]) * np.reshape(a.astype(np.int8), (1, 1)), "Write @"),
        (lambda a: Unreached.total(a), "narrow integers"),
        (lambda a: np.array([a]).byteswap(), "bytes"),
        (swallows, "unwrap"),
    ],
)
def test_what_cannot_be_followed_is_refused(function, cause, compiled, monkeypatch):
    monkeypatch.setattr(cases, "MOST_CASES", 50)
    with pytest.raises(ip.InputError, match=cause):
        compiled(lambda u: [called(function, u[0])], 1)
