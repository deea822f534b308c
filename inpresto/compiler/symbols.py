"""Stand-ins for numbers and arrays, which record the arithmetic that is done on them."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from inpresto.compiler import tables
from inpresto.compiler.functions import AS_THEY_ARE, REWRITTEN, clip
from inpresto.compiler.graph import BOOLEAN, Graph
from inpresto.core.errors import InputError
from inpresto.model.lookup import read_cells

_DIRECT = {
    "add": "add",
    "subtract": "sub",
    "multiply": "mul",
    "divide": "div",
    "negative": "neg",
    "absolute": "fabs",
    "less": "lt",
    "less_equal": "le",
    "equal": "eq",
    "not_equal": "ne",
} | {name: name for name in ("fabs", "sqrt", "floor", "ceil", "rint", "trunc")}
_LOGICAL = {
    "bitwise_and": "and",
    "logical_and": "and",
    "bitwise_or": "or",
    "logical_or": "or",
    "invert": "not",
    "logical_not": "not",
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_OTHER = ("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "cbrt", "hypot", "fmod", "erf")
#: NumPy's name for each function of the C library.
_LIBRARY = (
    {name: name for name in (*_TRIGONOMETRIC, *_OTHER, "copysign")}
    | {f"arc{name}": f"a{name}" for name in (*_TRIGONOMETRIC, "tan2")}
    | {"float_power": "pow"}
)


class Symbol(NDArrayOperatorsMixin):
    """One node of a graph, which behaves as a NumPy scalar does."""

    __slots__ = ("graph", "node")

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _function(function, args, options)

    def __getattr__(self, name: str) -> Any:
        # On a plain array of objects, np.sin calls each element's sin().
        if isinstance(ufunc := vars(np).get(name), np.ufunc):
            return lambda *others: ufunc(self, *others)
        raise AttributeError(f"a signal has no attribute {name!r}")

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return clip(self, min, max)

    def astype(self, dtype: Any) -> Any:
        return _converted(self, dtype)

    def _refuse(self, why: str) -> NoReturn:
        self.graph.refusal = InputError(why)
        raise self.graph.refusal

    def __hash__(self) -> NoReturn:
        self._refuse("it looks a signal up in a dict or a set. Write np.where, or np.interp.")

    def __bool__(self) -> NoReturn:
        self._refuse(
            "it branches on a signal, which cannot be compiled. Write np.where(condition, a, b) "
            "for `if`; &, | and ~ for `and`, `or` and `not`; np.minimum and np.maximum for min "
            "and max. Give NumPy several signals as np.stack([a, b]), not as a list or np.array."
        )

    def __float__(self) -> NoReturn:
        self._refuse(
            "it turns a signal into a Python number, which cannot be compiled. Write np.sin for "
            "math.sin, np.floor for int, np.rint for round and np.interp for a table; and return "
            "a list instead of filling an array of floats."
        )

    __index__ = __int__ = __round__ = __floor__ = __ceil__ = __trunc__ = __float__


class Vector(np.ndarray):
    """An array of symbols and numbers."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _function(function, args, options)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        return _converted(self, dtype)


def _converted(value: Any, dtype: Any) -> Any:
    kind = np.dtype(dtype).kind
    return value != 0 if kind == "b" else np.trunc(value) if kind in "iu" else 1.0 * value


def vector(graph: Graph, nodes: Iterable[int]) -> Vector:
    return np.array([Symbol(graph, node) for node in nodes], dtype=object).view(Vector)


def node_of(graph: Graph, value: Any) -> int:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Symbol) and value.graph is graph:
        return value.node
    if isinstance(value, Symbol):
        raise InputError("it keeps a signal between calls. Keep what it must remember in x.")
    if not isinstance(value, float | Real | np.bool_):
        raise InputError(f"it gives {value!r} where a number is needed. Return real numbers.")
    return graph.constant(value)  # type: ignore[arg-type]


def _graph_of(values: Iterable[Any]) -> Graph | None:
    return next((value.graph for value in values if isinstance(value, Symbol)), None)


def _where(*values: Any) -> Any:
    if (graph := _graph_of(values)) is None:
        return values[1] if values[0] else values[2]
    condition, yes, no = (node_of(graph, value) for value in values)
    condition = graph.truth(condition)
    chosen = graph.make("where", condition, graph.number(yes), graph.number(no))
    both_boolean = {graph.nodes[yes].op, graph.nodes[no].op} <= BOOLEAN
    return Symbol(graph, graph.truth(chosen) if both_boolean else chosen)


def _power(base: Any, exponent: Any) -> Any:
    if not isinstance(exponent, Symbol) and exponent in (1, 2, 3, 4):
        return math.prod([base] * int(exponent))
    return np.float_power(base, exponent)


def _remainder(a: Any, b: Any) -> Any:
    rest = np.fmod(a, b)
    return _where((rest != 0) & ((rest < 0) != (b < 0)), rest + b, rest)


_DERIVED: dict[str, Callable[..., Any]] = {
    "greater": lambda a, b: np.less(b, a),
    "greater_equal": lambda a, b: np.less_equal(b, a),
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "power": _power,
    "remainder": _remainder,
    "floor_divide": lambda a, b: np.rint((a - a % b) / b),
    "minimum": lambda a, b: _where((a < b) | (a != a), a, b),
    "maximum": lambda a, b: _where((a > b) | (a != a), a, b),
    "fmin": lambda a, b: _where((a < b) | (b != b), a, b),
    "fmax": lambda a, b: _where((a > b) | (b != b), a, b),
    "clip": clip,
    "sign": lambda a: _where(a > 0, 1.0, _where(a < 0, -1.0, a)),
    "heaviside": lambda a, at_zero: _where(a == 0, at_zero, 0.5 + 0.5 * np.sign(a)),
    "isnan": lambda a: a != a,
    "isinf": lambda a: abs(a) == math.inf,
    "isfinite": lambda a: abs(a) < math.inf,
    "radians": lambda a: a * (math.pi / 180),
    "deg2rad": lambda a: a * (math.pi / 180),
    "degrees": lambda a: a * (180 / math.pi),
    "rad2deg": lambda a: a * (180 / math.pi),
}


def _scalar(ufunc: np.ufunc, *values: Any) -> Any:
    name = ufunc.__name__
    if (graph := _graph_of(values)) is None:
        return ufunc(*values)
    if name in _DERIVED:
        return _DERIVED[name](*values)
    nodes = [node_of(graph, value) for value in values]
    bitwise = name == "invert" or name.startswith("bitwise")
    if bitwise and any(graph.nodes[node].op not in BOOLEAN for node in nodes):
        raise InputError("it uses &, |, ^ or ~ on a number. Compare first: (a != 0) & (b > 1).")
    if name in ("logical_xor", "bitwise_xor"):
        return np.logical_not(values[0]) != np.logical_not(values[1])
    if name in _LOGICAL:
        return Symbol(graph, graph.make(_LOGICAL[name], *map(graph.truth, nodes)))
    if name in _DIRECT:
        return Symbol(graph, graph.make(_DIRECT[name], *map(graph.number, nodes)))
    if name in _LIBRARY:
        return Symbol(graph, graph.make("call", *map(graph.number, nodes), detail=_LIBRARY[name]))
    raise _not_compiled(name)


def _not_compiled(function: str) -> InputError:
    return InputError(
        f"{function} cannot be compiled. Write it with arithmetic and NumPy's elementary "
        "functions, or as a table with np.interp."
    )


def _plain(value: Any) -> Any:
    return np.asarray(value, dtype=object)


def _wrapped(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(Vector) if value.ndim else value.item()
    return value


def _each(function: Callable[..., Any], *inputs: Any) -> Any:
    if not any(isinstance(value, np.ndarray | list | tuple) for value in inputs):
        return function(*inputs)
    return _wrapped(np.frompyfunc(function, len(inputs), 1)(*map(_plain, inputs)))


def _ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    def scalar(*values: Any) -> Any:
        return _scalar(ufunc, *values)

    if options.get("where", True) is not True:
        raise InputError("the `where` option cannot be compiled. Use np.where.")
    if ufunc is np.matmul:
        result = _wrapped(np.matmul(*map(_plain, inputs)))
    elif method == "__call__":
        result = _each(scalar, *inputs)
    else:
        if ufunc.__name__.startswith("logical"):
            inputs = [_each(lambda value: value != 0, inputs[0]), *inputs[1:]]
        pairwise = np.frompyfunc(scalar, 2, 1, identity=ufunc.identity)
        kept = {key: value for key, value in options.items() if key not in ("dtype", "out")}
        result = _wrapped(getattr(pairwise, method)(*map(_plain, inputs), **kept))
    # `total += term` rebinds a symbol, and fills an array.
    if isinstance(target := options.get("out", (None,))[0], np.ndarray):
        target[...] = result
        return target
    return result


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    xp, fp = np.asarray(xp, dtype=float), list(fp)

    def one(x: Any) -> Any:
        if (graph := _graph_of([x, *fp, left, right])) is None:
            return np.interp(x, xp, np.array(fp, float), left, right)
        at, *values = (graph.number(node_of(graph, value)) for value in (x, *fp))
        ends = [None if end is None else graph.number(node_of(graph, end)) for end in (left, right)]
        return Symbol(graph, tables.interp(graph, at, xp, values, *ends))

    return _each(one, x)


def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    def one(v: Any) -> Any:
        if not isinstance(v, Symbol):
            return np.searchsorted(a, v, side)  # type: ignore[call-overload]
        return Symbol(v.graph, tables.search(v.graph, a, v.graph.number(v.node), side))

    return _each(one, v)


def _read_cells(coefficients: Any, cells: Any, offsets: Any) -> Any:
    graph, table = _graph_of([*cells, *offsets]), tables.Table(coefficients)
    assert graph is not None
    at = [node_of(graph, offset) for offset in offsets]
    return [Symbol(graph, graph.make("read", node_of(graph, c), *at, detail=table)) for c in cells]


_TABLES: dict[Any, Callable[..., Any]] = {
    np.interp: _interp,
    np.searchsorted: _searchsorted,
    read_cells: _read_cells,
}


def _function(function: Any, args: Any, options: Any) -> Any:
    if function in _TABLES:
        return _TABLES[function](*args, **options)
    if function is np.where:
        return _each(_where, *args, **options)
    if function in REWRITTEN:
        return _wrapped(REWRITTEN[function](*args, **options))
    if function in AS_THEY_ARE:
        return _wrapped(np.empty(0).__array_function__(function, (np.ndarray,), args, options))
    raise _not_compiled(f"np.{function.__name__}")
