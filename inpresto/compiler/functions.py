"""NumPy's array functions, rewritten without branches so that they can be traced."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from inpresto.core.errors import InputError

_LARGEST_MATRIX = 6


def _objects(value: Any) -> Any:
    return np.array(value, dtype=object)


def clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    a = a if a_min is None else np.where(a < a_min, a_min, a)
    return a if a_max is None else np.where(a > a_max, a_max, a)


def _select(condlist: Any, choicelist: Any, default: Any = 0.0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _nan_to_num(x: Any, nan: float = 0.0) -> Any:
    return np.where(x != x, nan, clip(x, -sys.float_info.max, sys.float_info.max))


def _sort(a: Any) -> Any:
    items = _objects(a)
    if items.ndim != 1:
        raise InputError("it sorts a matrix, which cannot be compiled. Sort one row at a time.")
    for sweep in range(len(items)):
        for index in range(sweep % 2, len(items) - 1, 2):
            low, high = items[index : index + 2]
            items[index], items[index + 1] = np.minimum(low, high), np.maximum(low, high)
    return items


def _median(a: Any) -> Any:
    items = _sort(_objects(a).ravel())
    middle = len(items) // 2
    return items[middle] if len(items) % 2 else (items[middle - 1] + items[middle]) / 2


def _polyval(p: Any, x: Any) -> Any:
    total = p[0]
    for coefficient in p[1:]:
        total = total * x + coefficient
    return total


def _choice(condition: Any, yes: Any, no: Any) -> Any:
    return _objects(np.where(condition, yes, no)).item()


def _solve(a: Any, b: Any) -> Any:
    """Gauss-Jordan elimination, with each swap of rows written as a choice."""
    if len(a) > _LARGEST_MATRIX:
        raise InputError(
            f"it solves over {_LARGEST_MATRIX} equations at each step. Multiply by an inverse "
            "that is worked out beforehand."
        )
    rows = [list(row) for row in np.column_stack([_objects(a), _objects(b)])]
    for i in range(len(rows)):
        for j in range(i + 1, len(rows)):
            swap, pairs = (
                abs(rows[j][i]) > abs(rows[i][i]),
                list(zip(rows[i], rows[j], strict=True)),
            )
            rows[i] = [_choice(swap, lower, upper) for upper, lower in pairs]
            rows[j] = [_choice(swap, upper, lower) for upper, lower in pairs]
        pivot = [entry / rows[i][i] for entry in rows[i]]
        rows = [[e - row[i] * p for e, p in zip(row, pivot, strict=True)] for row in rows]
        rows[i] = pivot
    return _objects(rows)[:, len(rows) :].reshape(np.shape(b))


REWRITTEN: dict[Any, Callable[..., Any]] = {
    np.clip: clip,
    np.select: _select,
    np.nan_to_num: _nan_to_num,
    np.sort: _sort,
    np.median: _median,
    np.polyval: _polyval,
    np.round: lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals,
    np.linalg.norm: lambda x: np.sqrt(np.sum(x * x)),
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(len(a))),
}
_SAFE = (
    "all amax amin any append atleast_1d atleast_2d block column_stack concatenate copy cross "
    "cumprod cumsum delete diag diff dot empty_like flip full_like hstack inner max mean min ndim "
    "ones_like outer prod ptp ravel repeat reshape roll shape size squeeze stack sum take tile "
    "trace transpose vstack zeros_like"
)
#: NumPy builds these from indexing and ufuncs alone. Others may skip an array of objects silently.
AS_THEY_ARE = frozenset(getattr(np, name) for name in _SAFE.split())
