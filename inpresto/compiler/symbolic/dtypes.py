"""NumPy's types, all held in doubles: narrow floats are rounded, and integers wrap."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from inpresto.compiler.graph import Graph
from inpresto.compiler.symbolic.values import (
    BOOL,
    FLOAT,
    INT,
    Symbol,
    Vector,
    graph_of,
    node_of,
    objects,
    rule,
)
from inpresto.core.errors import InputError

#: A double holds every whole number up to here.
EXACT = 2**53
_SINGLE = (Symbol, float, int, np.generic, Real)


@cache
def supported(dtype: Any) -> np.dtype[Any]:
    """One object for each type, so that `is` compares them. Longer floats count as doubles."""
    dtype = np.dtype(dtype)
    if dtype.kind not in "biuf":
        raise InputError(f"it works in {dtype}, which cannot be compiled. Use real numbers.")
    return np.dtype(f"{dtype.kind}{min(dtype.itemsize, 8)}")


def type_of(value: Any) -> Any:
    """A dtype; or `int` or `float` for Python's numbers, which take the type of what they meet."""
    if type(value) is Symbol:
        return value.scalar_type
    if isinstance(value, np.generic | bool):
        return supported(value.dtype) if isinstance(value, np.generic) else BOOL
    if not isinstance(value, Real):
        raise InputError(f"it gives {value!r} where a number is needed. Return real numbers.")
    return int if isinstance(value, int) else float


@cache
def _promoted(types: frozenset[Any]) -> np.dtype[Any]:
    examples = [kind(0) if kind is int or kind is float else kind for kind, _ in types]
    return supported(np.result_type(*examples)) if examples else FLOAT


def common(values: Iterable[Any]) -> np.dtype[Any]:
    # A dtype equals the Python type that it stands for, so each is paired with its own type.
    return _promoted(frozenset((kind, type(kind)) for kind in map(type_of, values)))


@cache
def limits(dtype: np.dtype[Any]) -> tuple[int, int]:
    return (0, 1) if dtype is BOOL else (int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))


def span_of(value: Any) -> tuple[int, int] | None:
    if type(value) is Symbol:
        return (0, 1) if value.scalar_type is BOOL else value.span
    return (int(value), int(value)) if isinstance(value, int | np.integer | np.bool_) else None


def spanning(values: Iterable[Any]) -> tuple[int, int] | None:
    spans = [span_of(value) for value in values]
    if not all(spans):
        return None
    ends = [end for span in spans for end in span or ()]
    return min(ends), max(ends)


def double(graph: Graph, value: Any) -> Symbol:
    """The double that holds a value, for arithmetic that knows nothing of types."""
    return Symbol(graph, graph.number(node_of(graph, value)), FLOAT)


def doubles(values: Sequence[Any]) -> list[Symbol] | None:
    """The usual case, which needs no rules: symbols of doubles, perhaps with plain numbers."""
    graph = None
    for value in values:
        if (kind := type(value)) is Symbol:
            if value.scalar_type is not FLOAT or value.span or (graph and graph is not value.graph):
                return None
            graph = value.graph
        elif kind is not float and kind is not np.float64 and kind is not int:
            return None
    if graph is None:
        return None
    return [x if type(x) is Symbol else Symbol(graph, graph.constant(x), FLOAT) for x in values]


def where(condition: Any, yes: Any, no: Any) -> Any:
    """np.where, for single values."""
    if type(condition) is Symbol and (pair := doubles((yes, no))):
        a, b = pair
        flag = a.graph.truth(node_of(a.graph, condition))
        return Symbol(a.graph, a.graph.make("where", flag, a.node, b.node), FLOAT)
    dtype = common((yes, no))
    if (graph := graph_of((condition, yes, no))) is None:
        return cast(yes if condition else no, dtype)
    span = None if dtype is FLOAT else spanning((yes, no))
    choices = [graph.number(node_of(graph, cast(value, dtype))) for value in (yes, no)]
    node = graph.make("where", graph.truth(node_of(graph, condition)), *choices)
    return Symbol(graph, graph.truth(node) if dtype is BOOL else node, dtype, span)


def modulo(x: Symbol, modulus: int) -> Symbol:
    """Exact, for a power of two."""
    return x - np.floor(x * (1 / modulus)) * float(modulus)


def integer(x: Symbol, dtype: np.dtype[Any], span: tuple[int, int], exact: bool = False) -> Symbol:
    """The whole double x, wrapped into `dtype`. NaN if it may have been rounded on the way."""
    (low, high), (least, most) = span, limits(dtype)
    if not exact and max(-low, high) >= EXACT:
        x, low, high = where(abs(x) < EXACT, x, math.nan), max(low, -EXACT), min(high, EXACT)
    if low < least or high > most:
        if dtype.itemsize == 8:
            x = where((x >= least) & (x < most + 1), x, math.nan)
        else:
            x = modulo(x, most - least + 1)
            x = where(x > most, x - (most - least + 1), x) if least else x
        low, high = least, most
    return Symbol(x.graph, x.node, dtype, (low, high))


def cast(value: Any, dtype: np.dtype[Any]) -> Any:
    if type(value) is not Symbol:
        if type(value) is dtype.type:
            return value
        type_of(value)
        with np.errstate(all="ignore"):
            return value.astype(dtype) if isinstance(value, np.generic) else dtype.type(value)
    if value.scalar_type is dtype:
        return value
    graph = value.graph
    if dtype is BOOL:
        return Symbol(graph, graph.truth(value.node), BOOL)
    x: Any = double(graph, value)
    if dtype is FLOAT:
        return x
    if dtype.kind == "f":
        fits = np.can_cast(value.scalar_type, dtype)
        return Symbol(
            graph, x.node if fits else graph.make("narrow", x.node, detail=dtype.name), dtype
        )
    if span := span_of(value):
        return integer(x, dtype, span, exact=True)
    x = np.trunc(x) + 0.0
    if dtype == np.uint64:
        return integer(x, dtype, (-1, 2**64), exact=True)
    # As on x86: what does not fit 32 or 64 bits becomes their least integer, and then wraps.
    least = -(2**63) if dtype is INT or dtype == np.uint32 else -(2**31)
    return integer(where(abs(x) < -least, x, least), dtype, (least, -least - 1), exact=True)


def elements(value: Any) -> Any:
    """Any number, symbol, array or nested list as a plain array, with each element's type kept."""
    if isinstance(value, np.ma.MaskedArray):
        raise InputError("it uses a masked array, which cannot be compiled. Use np.where.")
    if type(value) is Symbol:
        return objects([value], ())
    if isinstance(value, Vector):
        return value.view(np.ndarray)
    if isinstance(value, list | tuple) and value:
        if all(type(part) is Symbol for part in value):
            return uniform(objects(value))
        if graph_of(value):
            return uniform(np.stack([elements(part) for part in value]))
    array = np.asarray(value)
    if array.dtype != object:
        return objects(array.flat, array.shape)
    # NumPy made this array, and had the symbols been numbers it would have given them one type.
    strong = (np.array(x)[()] if type(x) in (int, float) else x for x in array.flat)
    return uniform(objects(strong, array.shape))


def uniform(array: Any, dtype: np.dtype[Any] | None = None) -> Any:
    """A plain array of objects, all of `dtype`, or else of the type that they promote to."""
    kinds = {x.scalar_type.type if type(x) is Symbol else type(x) for x in array.flat}
    if kinds <= {np.float64} and (dtype is None or dtype is FLOAT):
        return array
    dtype = common(array.flat) if dtype is None else dtype
    if kinds == {dtype.type}:
        return array
    return objects((cast(x, dtype) for x in array.flat), array.shape)


def wrapped(value: Any) -> Any:
    """A result as equations see it."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = uniform(value.view(np.ndarray))
        return value.view(Vector) if value.ndim else value.item()
    if type(value) in (list, tuple):
        return type(value)(map(wrapped, value))
    return value


def concrete(value: Any) -> Any:
    """An array that holds no symbol, as NumPy's own."""
    if isinstance(value, Vector):
        plain = np.array(value.tolist(), common(value.flat)).reshape(value.shape)
        return plain.view(np.matrix) if isinstance(value, np.matrix) else plain
    if isinstance(value, list | tuple) and any(isinstance(part, Vector) for part in value):
        return (list if isinstance(value, list) else tuple)(map(concrete, value))
    return value


def is_single(value: Any) -> bool:
    return type(value) is not Vector and isinstance(value, _SINGLE)


def each(function: Callable[..., Any], *inputs: Any) -> Any:
    """A function of single values, broadcast."""
    if all(map(is_single, inputs)):
        return function(*inputs)
    spread = np.broadcast(*(objects([x], ()) if is_single(x) else elements(x) for x in inputs))
    return wrapped(objects((function(*values) for values in spread), spread.shape))


@rule(np.astype)
def astype(x: Any, dtype: Any, copy: bool = True) -> Any:
    # An array of symbols says that its dtype is object.
    target = common(elements(x).flat) if np.dtype(dtype) == object else supported(np.dtype(dtype))
    result = each(lambda value: cast(value, target), x)
    return result.view(type(x)) if isinstance(x, Vector) and x.ndim else result
