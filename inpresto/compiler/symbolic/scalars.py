"""Each ufunc on single values, of which at least one is a symbol."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from inpresto.compiler.graph import Graph
from inpresto.compiler.symbolic.dtypes import (
    EXACT,
    cast,
    double,
    span_of,
    supported,
    type_of,
    where,
)
from inpresto.compiler.symbolic.integers import BITWISE, on_integers
from inpresto.compiler.symbolic.values import BOOL, FLOAT, Symbol, node_of, not_compiled
from inpresto.core.errors import InputError

DIRECT = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "div", "negative": "neg"}
DIRECT |= {name: name for name in ("fabs", "sqrt", "floor", "ceil", "rint", "trunc")}
DIRECT |= {"absolute": "fabs", "less": "lt", "less_equal": "le", "equal": "eq", "not_equal": "ne"}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_OTHER = ("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "cbrt", "hypot", "fmod", "erf")
#: NumPy's name for each function of the C library.
LIBRARY = (
    {name: name for name in (*_TRIGONOMETRIC, *_OTHER, "copysign")}
    | {f"arc{name}": f"a{name}" for name in (*_TRIGONOMETRIC, "tan2")}
    | {"float_power": "pow"}
)
_LOGICAL = {f"logical_{op}": op for op in BITWISE.values()}
_COMPARING = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}


def _power(base: Symbol, exponent: Symbol) -> Any:
    if (count := base.graph.value(exponent.node)) in (1, 2, 3, 4):
        return math.prod([base] * int(count))
    return np.float_power(base, exponent)


def _zero_like(sign: Symbol) -> Any:
    known = sign.graph.value(sign.node)
    return np.copysign(0.0, sign if known is None else known)


def _remainder(a: Symbol, b: Symbol) -> Any:
    rest = np.fmod(a, b)
    return where(rest == 0, _zero_like(b), where((rest < 0) != (b < 0), rest + b, rest))


def _floor_divide(a: Symbol, b: Symbol) -> Any:
    rest = np.fmod(a, b)
    near = (a - rest) / b
    near = where((rest != 0) & ((rest < 0) != (b < 0)), near - 1, near)
    whole = where(near - np.floor(near) > 0.5, np.floor(near) + 1, np.floor(near))
    return where(b == 0, a / b, where(near == 0, _zero_like(a / b), whole))


def _logaddexp(a: Symbol, b: Symbol) -> Any:
    return where(a == b, a + math.log(2), np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))))


def clip(a: Symbol, low: Symbol, high: Symbol) -> Any:
    a = where((a < low) | (low != low), low, a)
    return where((a > high) | (high != high), high, a)


_DERIVED: dict[str, Callable[..., Any]] = {
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "power": _power,
    "remainder": _remainder,
    "floor_divide": _floor_divide,
    "minimum": lambda a, b: where((a < b) | (a != a), a, b),
    "maximum": lambda a, b: where((a > b) | (a != a), a, b),
    "fmin": lambda a, b: where((a < b) | (b != b), a, b),
    "fmax": lambda a, b: where((a > b) | (b != b), a, b),
    "clip": clip,
    "sign": lambda a: where(a > 0, 1.0, where(a < 0, -1.0, a + 0.0)),
    "signbit": lambda a: np.copysign(1.0, a) < 0,
    "heaviside": lambda a, at_zero: where(a == 0, at_zero, 0.5 + 0.5 * np.sign(a)),
    "isnan": lambda a: a != a,
    "isinf": lambda a: abs(a) == math.inf,
    "isfinite": lambda a: abs(a) < math.inf,
    "radians": lambda a: a * (math.pi / 180),
    "deg2rad": lambda a: a * (math.pi / 180),
    "degrees": lambda a: a * (180 / math.pi),
    "rad2deg": lambda a: a * (180 / math.pi),
    "logaddexp": _logaddexp,
    "expit": lambda a: 1 / (1 + np.exp(-a)),
}


def on_doubles(name: str, args: Sequence[Symbol]) -> Any:
    graph = args[0].graph
    if name in DIRECT:
        return Symbol(graph, graph.make(DIRECT[name], *(arg.node for arg in args)))
    if name in LIBRARY:
        return Symbol(graph, graph.make("call", *(arg.node for arg in args), detail=LIBRARY[name]))
    if name in _DERIVED:
        return _DERIVED[name](*args)
    raise not_compiled(name)


def _logic(graph: Graph, op: str, values: Sequence[Any]) -> Symbol:
    flags = [graph.truth(node_of(graph, value)) for value in values]
    if op == "xor":
        return Symbol(graph, graph.make("ne", *map(graph.number, flags)), BOOL)
    return Symbol(graph, graph.make(op, *flags), BOOL)


def _is_flag(graph: Graph, value: Any) -> bool:
    """A comparison, perhaps stored among floats."""
    if type(value) is Symbol and value.scalar_type is FLOAT:
        op, args, _ = graph.nodes[value.node]
        return op == "where" and args[1:] == (graph.one, graph.zero)
    return type_of(value) is BOOL


@cache
def _loop(ufunc: np.ufunc, asked: Any, *types: tuple[Any, type]) -> list[np.dtype[Any]]:
    """The types that NumPy would work in, and last that of the result."""
    given = (*(kind for kind, _ in types), None)
    if asked is None:
        return [supported(dtype) for dtype in ufunc.resolve_dtypes(given)]
    signature = (*[None] * len(types), asked)
    return [
        supported(d) for d in ufunc.resolve_dtypes(given, signature=signature, casting="unsafe")
    ]


def scalar(graph: Graph, ufunc: np.ufunc, values: Sequence[Any], asked: Any = None) -> Any:
    name, types = ufunc.__name__, [type_of(value) for value in values]
    if name in _LOGICAL:
        return _logic(graph, _LOGICAL[name], values)
    if name in BITWISE and all(_is_flag(graph, value) for value in values):
        return _logic(graph, BITWISE[name], values)
    if name in BITWISE and any(np.dtype(kind).kind == "f" for kind in types):
        raise InputError("it uses &, |, ^ or ~ on a float. Compare first: (a != 0) & (b > 1).")
    if asked is None and all(kind is BOOL for kind in types):
        return _on_flags(graph, name, values)
    keys: list[Any] = [(kind, type(kind)) for kind in types]
    *inputs, result = _loop(ufunc, asked, *keys)
    # A sum of comparisons is a float, which can still serve as an index.
    counts = [span_of(value) for value in values]
    if name not in _COMPARING or inputs[0].kind == "f":
        values = [cast(value, dtype) for value, dtype in zip(values, inputs, strict=True)]
    if result.kind in "iu":
        return on_integers(graph, ufunc, values, result)
    if name in ("add", "subtract") and asked is None and all(counts):
        (a, b), (c, d) = counts  # type: ignore[misc]
        total = on_doubles(name, [double(graph, value) for value in values])
        if result is FLOAT and max(-a, b, -c, d) < EXACT // 2:
            return Symbol(
                graph, total.node, FLOAT, (a + c, b + d) if name == "add" else (a - d, b - c)
            )
    return cast(on_doubles(name, [double(graph, value) for value in values]), result)


def _on_flags(graph: Graph, name: str, values: Sequence[Any]) -> Any:
    """A comparison counts as 0 or 1, where NumPy would add two as `or`, or refuse."""
    if name in ("multiply", "minimum", "fmin", "maximum", "fmax", "absolute"):
        op = "or" if "max" in name else "and"
        return _logic(graph, op, [values[0], values[-1]])
    result = on_doubles(name, [double(graph, value) for value in values])
    span = {"add": (0, 2), "subtract": (-1, 1)}.get(name)
    return Symbol(graph, result.node, result.scalar_type, span)
