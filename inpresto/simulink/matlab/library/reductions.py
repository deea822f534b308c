"""Sums, extremes and other functions along a dimension."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inpresto.simulink.formulas import terms
from inpresto.simulink.matlab import operators
from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.library.arrays import first_axis, like
from inpresto.simulink.matlab.library.registry import function
from inpresto.simulink.matlab.values import (
    EMPTY,
    Array,
    Value,
    fixed,
    integer,
    is_text,
    logical,
    numeric,
    text_of,
)


def _along(x: Value, dimension: Value) -> tuple[Any, int]:
    data = numeric(x).data
    if dimension is not None and is_text(dimension):
        if text_of(dimension) != "all":
            raise MatlabError(f"the option {text_of(dimension)!r} is not supported")
        return data.reshape(-1, 1, order="F"), 0
    if dimension is None and data.shape == (0, 0):
        return data.reshape(0, 1), 0
    axis = first_axis(data, dimension)
    return data.reshape(data.shape + (1,) * (axis + 1 - data.ndim)), axis


def _total(data: Any, axis: int) -> Any:
    return np.add.reduce(data, axis=axis, keepdims=True)


@function("sum", "prod", "mean", "cumsum", "cumprod")
def _accumulated(x: Value, dimension: Value = None, *, name: str) -> Array:
    data, axis = _along(x, dimension)
    join, cls = np.multiply if "prod" in name else np.add, operators.result_class(x)
    if name.startswith("cum"):
        return operators.typed(join.accumulate(data, axis=axis), cls)
    if name == "mean":
        return operators.typed(
            _total(data, axis) / data.shape[axis], "single" if cls == "single" else "double"
        )
    return operators.typed(join.reduce(data, axis=axis, keepdims=True), cls)


@function("any", "all")
def _tested(x: Value, dimension: Value = None, *, name: str) -> Array:
    data, axis = _along(x, dimension)
    if name == "any":
        return logical(_total(terms.truth(data) * (data == data), axis) > 0)
    return logical(_total(terms.negated(data), axis) == 0)


@function("nnz")
def _nnz(x: Value) -> Any:
    return _total(terms.truth(numeric(x).data).reshape(-1, 1), 0)


@function("var", "std", "rms")
def _spread(x: Value, *, name: str) -> Any:
    data, axis = _along(x, None)
    count = data.shape[axis]
    if name == "rms":
        return np.sqrt(_total(np.abs(data) ** 2, axis) / count)
    variance = _total(np.abs(data - _total(data, axis) / count) ** 2, axis) / max(count - 1, 1)
    return variance if name == "var" else np.sqrt(variance)


@function("min", "max")
def _extreme(x: Value, y: Value = None, dimension: Value = None, *, name: str, count: int) -> Any:
    """NaN is passed over, and of equal elements the first is taken."""
    beats = np.less if name == "min" else np.greater
    if any(np.iscomplexobj(numeric(value).data) for value in (x, y or x)):
        raise MatlabError(f"{name} of complex numbers is not supported")
    if y is not None and dimension is None:
        return operators.elementwise(np.fmin if name == "min" else np.fmax, x, y)
    if not x.data.size:
        return EMPTY, EMPTY
    data, axis = _along(x, dimension)
    if terms.known(data):
        best = (np.fmin if name == "min" else np.fmax).reduce(data, axis=axis, keepdims=True)
        return like(x, best), np.argmax(data == best, axis, keepdims=True) + 1
    best, *rest = np.split(data, data.shape[axis], axis)
    place = np.ones(best.shape)
    for number, part in enumerate(rest, start=2):
        better = terms.either(beats(part, best), (best != best) * (part == part))
        best, place = terms.choose(better, part, best), terms.choose(better, number, place)
    return like(x, best), place


def _sorted(data: Any, axis: int, later: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    """Odd-even transposition: a fixed pattern of swaps, which keeps equal elements in order."""
    if data.shape[axis] > 100:
        raise MatlabError("over 100 signals cannot be sorted")
    items = np.split(data, data.shape[axis], axis)
    places = [np.full(item.shape, number + 1.0) for number, item in enumerate(items)]
    for sweep in range(len(items)):
        for k in range(sweep % 2, len(items) - 1, 2):
            swap = later(items[k], items[k + 1])
            for row in (items, places):
                a, b = row[k : k + 2]
                row[k : k + 2] = terms.choose(swap, b, a), terms.choose(swap, a, b)
    return terms.joined(items, axis), terms.joined(places, axis)


def _above(a: Any, b: Any) -> Any:
    return terms.either(a > b, (a != a) * (b == b))


@function("sort")
def _sort(x: Value, *options: Value) -> tuple[Value, Any]:
    words = [text_of(option) for option in options if is_text(option)]
    if set(words) - {"ascend", "descend"} or np.iscomplexobj(numeric(x).data):
        raise MatlabError("this use of sort is not supported")
    data, axis = _along(x, next((option for option in options if not is_text(option)), None))
    if terms.known(data):
        keys = np.where(data != data, -np.inf, -data) if "descend" in words else data
        order = np.argsort(keys, axis, kind="stable")
        return like(x, np.take_along_axis(data, order, axis)), order + 1
    items, places = _sorted(
        data, axis, (lambda a, b: _above(b, a)) if "descend" in words else _above
    )
    return like(x, items), places


@function("median")
def _median(x: Value, dimension: Value = None) -> Array:
    data, axis = _along(x, dimension)
    items = np.sort(data, axis) if terms.known(data) else _sorted(data, axis, _above)[0]
    count = data.shape[axis]
    low, high, last = (items.take([k], axis) for k in ((count - 1) // 2, count // 2, count - 1))
    middle = low if count % 2 else (low + high) / 2
    return operators.typed(terms.choose(last != last, np.nan, middle), operators.result_class(x))


@function("diff")
def _diff(x: Value, order: Value = None, dimension: Value = None) -> Array:
    data, axis = _along(x, dimension)
    for _ in range(1 if order is None else min(integer(order), data.shape[axis])):
        count = data.shape[axis]
        data = data.take(range(1, count), axis) - data.take(range(count - 1), axis)
    return operators.typed(data, operators.result_class(x))


@function("gradient")
def _gradient(x: Value, *spacings: Value) -> tuple[Any, ...]:
    """For a matrix, across and then down."""
    data, steps = fixed(x), [fixed(spacing).squeeze() for spacing in spacings] or [np.ones(())]
    if any(np.ndim(step) and np.ptp(np.diff(step)) > 1e-9 * np.ptp(step) for step in steps):
        raise MatlabError("gradient is supported for evenly spaced points")
    if 1 in data.shape:
        return (np.gradient(data, *steps, axis=first_axis(data)),)
    return tuple(np.gradient(data, steps[k % len(steps)], axis=1 - k) for k in (0, 1))


@function("trapz")
def _trapz(x: Value, y: Value = None) -> Any:
    data, axis = _along(x if y is None else y, None)
    return np.expand_dims(
        np.trapezoid(fixed(Array(data)), None if y is None else fixed(x).ravel(), axis=axis), axis
    )
