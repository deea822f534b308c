"""Signals that are vectors or matrices: their shapes, and how their elements are written."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from inpresto.core.errors import InputError, check_range, finite, non_negative, positive

#: () for a number, (n,) for a vector, (rows, columns) for a matrix.
Shape: TypeAlias = tuple[int, ...]
Subscript: TypeAlias = tuple[int | slice, ...]

_SUBSCRIPT = re.compile(r"(.+)\[([-\d:, ]+)\]", re.ASCII | re.DOTALL)


def elements(name: str, shape: Shape) -> Any:
    """An array of the names of a signal's elements, such as "x[0]" or "m[1,2]"."""
    names = np.full(shape, name, dtype=object)
    for index in np.ndindex(shape) if shape else ():
        names[index] = f"{name}[{','.join(map(str, index))}]"
    return names


def subscripted(text: str) -> tuple[str, Subscript] | None:
    """The name and subscript in "x[1]", "x[0:3]" or "m[1, :]"; None for any other text."""
    if not (match := _SUBSCRIPT.fullmatch(text)):
        return None
    try:
        return match[1], tuple(
            slice(*(int(end) if end.strip() else None for end in axis.split(":")))
            if ":" in axis
            else int(axis)
            for axis in match[2].split(",")
        )
    except (ValueError, TypeError):
        return None


def selected(array: Any, subscript: Subscript, text: str) -> Any:
    """array[subscript], as an array. Unlike NumPy, it refuses a range that runs past the end."""
    fits = len(subscript) <= array.ndim and all(
        -size <= axis < size
        if isinstance(axis, int)
        else axis.step != 0
        and len(range(size)[axis]) > 0
        and all(end is None or abs(end) <= size for end in (axis.start, axis.stop))
        for axis, size in zip(subscript, array.shape, strict=False)
    )
    if not fits:
        raise InputError(
            f"{text!r} is not part of its signal, which is {in_words(array.shape)}. "
            "Elements count from 0."
        )
    return array[(*subscript, ...)]


def in_words(shape: Shape) -> str:
    if len(shape) > 1:
        return f"a {' x '.join(map(str, shape))} matrix"
    return f"a vector of {shape[0]}" if shape else "one number"


def common(shapes: Iterable[Shape]) -> Shape | None:
    """The shape of an element-wise result. Only single numbers spread; None if the rest differ."""
    wide = {shape for shape in shapes if shape}
    if len(wide) > 1:
        wide = {shape for shape in wide if np.prod(shape) > 1} or {max(wide)}
    return None if len(wide) > 1 else next(iter(wide), ())


def each(value: object, what: str) -> list[Any]:
    """The entries of a parameter, which is one value or an array of them."""
    if isinstance(value, Real | str):
        return [value]
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths. Make them equal.") from None
    if not array.size:
        raise InputError(f"{what} is empty. Give a number, or an array of numbers.")
    return array.ravel().tolist()


def all_finite(value: object, what: str) -> None:
    for entry in each(value, what):
        finite(entry, what)


def all_non_negative(value: object, what: str) -> None:
    for entry in each(value, what):
        non_negative(entry, what)


def check_ranges(low: object, high: object, what: str) -> None:
    """`low` and `high` are numbers, or arrays with an entry an element."""
    lows, highs = each(low, what), each(high, what)
    if common([np.shape(np.asarray(low)), np.shape(np.asarray(high))]) is None:
        raise InputError(f"{what} has ends of different shapes. Give both the same.")
    for index in range(max(len(lows), len(highs))):
        check_range(lows[index % len(lows)], highs[index % len(highs)], what)


def all_positive(value: object, what: str, infinite: bool = False) -> None:
    for entry in each(value, what):
        if not (infinite and entry == math.inf):
            positive(entry, what)
