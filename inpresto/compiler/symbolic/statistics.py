"""Means, and whatever rests on order: sorting, medians and the place of the greatest."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from inpresto.compiler.symbolic.dtypes import (
    astype,
    cast,
    common,
    elements,
    where,
    wrapped,
)
from inpresto.compiler.symbolic.functions import array, filled, floats
from inpresto.compiler.symbolic.values import BOOL, INT, RULES, objects, rule


@rule(np.mean)
def _mean(
    a: Any, axis: Any = None, dtype: Any = None, out: Any = None, keepdims: bool = False
) -> Any:
    a = floats(a) if dtype is None else array(astype(a, dtype))
    dtype = common(a.flat)
    total = np.sum(a, axis, np.float32 if dtype == np.float16 else dtype, keepdims=keepdims)
    return filled(out, astype(total / (a.size // np.size(total)), dtype))


@rule(np.var)
def _var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    a = floats(a)
    total = np.sum(np.square(a - _mean(a, axis, keepdims=True)), axis, keepdims=keepdims)
    return total / max(a.size // np.size(total) - ddof, 0)


@rule(np.std)
def _std(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return np.sqrt(_var(a, axis, ddof=ddof, keepdims=keepdims))


@rule(np.average)
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    a, weights = floats(a), floats(weights)
    if weights.shape != a.shape:
        a, axis = np.moveaxis(a, axis, -1), -1
    return np.sum(a * weights, axis) / np.sum(weights, axis)


def _along(function: Callable[[list[Any]], Any], a: Any, axis: Any, keepdims: bool = False) -> Any:
    """A function of a list, which gives a list or one value, on each line of an array."""
    a = elements(a)
    lines = a.ravel() if axis is None else np.moveaxis(a, axis, -1)
    results = [function(list(line)) for line in lines.reshape(-1, lines.shape[-1])]
    if isinstance(results[0], list):
        return np.moveaxis(
            objects((x for line in results for x in line), lines.shape), -1, axis or 0
        )
    result = objects(results, lines.shape[:-1])
    if keepdims:
        return result.reshape((1,) * a.ndim) if axis is None else np.expand_dims(result, axis)
    return result


def _sorted(keys: list[Any], carried: list[Any] | None = None) -> list[Any]:
    """By exchanges of neighbours, which is stable. NaN goes last."""
    rows = [keys] if carried is None else [keys, carried]
    for sweep in range(len(keys)):
        for n in range(sweep % 2, len(keys) - 1, 2):
            a, b = keys[n : n + 2]
            swap = ~(a <= b) & (b == b)
            for row in rows:
                row[n : n + 2] = where(swap, row[n + 1], row[n]), where(swap, row[n], row[n + 1])
    return rows[-1]


@rule(np.sort)
def _sort(a: Any, axis: Any = -1, kind: Any = None, *, stable: Any = None) -> Any:
    return _along(_sorted, a, axis)


@rule(np.argsort)
def _argsort(a: Any, axis: Any = -1, kind: Any = None, *, stable: Any = None) -> Any:
    return _along(lambda line: _sorted(line, list(np.arange(len(line)))), a, axis)


def _middle(line: list[Any]) -> Any:
    line = _sorted(line)
    middle = _mean(line[(len(line) - 1) // 2 : len(line) // 2 + 1])
    return where(line[-1] != line[-1], line[-1], middle)


def _middle_number(line: list[Any]) -> Any:
    line = _sorted(line)
    middle = line[0]
    for count, last in enumerate(line, start=1):
        middle = where(last == last, _mean(line[(count - 1) // 2 : count // 2 + 1]), middle)
    return middle


@rule(np.median)
def _median(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _along(_middle, floats(a), axis, keepdims)


@rule(np.nanmedian)
def _nanmedian(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _along(_middle_number, floats(a), axis, keepdims)


def _place(holds: np.ufunc, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    """Where the first of the best lies. NaN beats every number."""

    def place(line: list[Any]) -> Any:
        best, index = line[0], INT.type(0)
        for n, value in enumerate(line[1:], start=1):
            kept = cast(holds(best, value) | (best != best), BOOL)
            best, index = where(kept, best, value), where(kept, index, n)
        return index

    return wrapped(_along(place, a, axis, keepdims))


RULES[np.argmax], RULES[np.argmin] = (
    partial(_place, np.greater_equal),
    partial(_place, np.less_equal),
)
