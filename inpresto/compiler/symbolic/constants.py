"""Arrays and lists of a user's function that a signal can index, and NumPy as it sees it."""

import operator
from typing import Any

import numpy as np

from inpresto.compiler.symbolic.dtypes import astype, common, concrete, elements, wrapped
from inpresto.compiler.symbolic.indexing import merged, position
from inpresto.compiler.symbolic.values import (
    ANY_FUNCTION,
    ANY_UFUNC,
    RULES,
    Matrix,
    Symbol,
    Vector,
    apply,
    graph_of,
)

_CONVERTING = (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
# A larger array is a table, and not something to fill.
_LARGEST_FILLED = 10_000


class Unfillable(BaseException):
    """A signal was put in an array of numbers."""


class Constant(np.ndarray):
    """An array of numbers. Those made from a `fillable` one can be given signals too."""

    fillable = False

    def __getitem__(self, index: Any) -> Any:
        if graph_of([index]):
            return apply(operator.getitem, self, index)
        many = isinstance(index, tuple)
        return super().__getitem__(tuple(map(concrete, index)) if many else concrete(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        if graph_of([index, value]):
            raise Unfillable
        super().__setitem__(index, value)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else seen(array.view(np.ndarray), self.fillable)

    def copy(self, order: Any = "C") -> Any:
        return seen(np.array(self, order=order), self.fillable)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return call_numpy(np.dot, (self, other), {}, self.fillable)

    def take(self, *args: Any, **options: Any) -> Any:
        return call_numpy(np.take, (self, *args), options, self.fillable)

    def searchsorted(self, *args: Any, **options: Any) -> Any:
        return call_numpy(np.searchsorted, (self, *args), options, self.fillable)


def _yielding(name: str) -> Any:
    """A plain array lets np.matrix and its like go first, which one subclass does not another."""

    def method(self: Constant, other: Any) -> Any:
        if isinstance(other, np.ndarray) and type(other) not in (np.ndarray, Constant, Fillable):
            return getattr(operator, name)(self.view(np.ndarray), other)
        return getattr(np.ndarray, name)(self, other)

    return method


for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "lt",
    "le",
    "gt",
    "ge",
    "eq",
    "ne",
):
    setattr(Constant, f"__{_name}__", _yielding(f"__{_name}__"))


class Fillable(Constant):
    fillable = True


def _item(sequence: Any, index: Any, base: Any) -> Any:
    if type(index) is Symbol and len(sequence):
        try:
            return merged(*position(index, len(sequence)), sequence, ConstantList)
        except TypeError:
            pass
    return base.__getitem__(sequence, index)


class ConstantList(list[Any]):
    def __getitem__(self, index: Any) -> Any:
        return _item(self, index, list)


class ConstantTuple(tuple[Any, ...]):
    def __getitem__(self, index: Any) -> Any:
        return _item(self, index, tuple)


def seen(value: Any, fillable: bool) -> Any:
    """A result of NumPy's, as the function is given it."""
    if type(value) is not np.ndarray or not value.ndim:
        return value
    if value.dtype == object:
        return wrapped(elements(value)) if graph_of([value]) else value
    if value.dtype.kind not in "biuf":
        return value
    if not fillable:
        return value.view(Constant)
    # A copy of a view would not pass on what is written to it.
    fresh = value.flags.owndata and 0 < value.size <= _LARGEST_FILLED
    if fresh:
        return wrapped(elements(value))
    view = value.view(Fillable)
    view.flags.writeable = False
    return view


def _converted(
    copies: bool,
    object: Any,
    dtype: Any = None,
    *,
    copy: Any = None,
    ndmin: int = 0,
    order: Any = None,
) -> Any:
    array = elements(object)
    if dtype is not None and np.dtype(dtype) not in (np.dtype("O"), common(array.flat)):
        array = elements(astype(array, dtype))
    array = array.copy() if copy or (copies and copy is None) else array
    return wrapped(array.reshape((1,) * (ndmin - array.ndim) + array.shape))


def call_numpy(function: Any, args: Any, options: dict[str, Any], fillable: bool) -> Any:
    """Call NumPy, with signals recognised in lists, and in arguments that it does not look at."""
    owner = getattr(function, "__self__", None)
    holds_vector = any(isinstance(value, Vector) for value in (*args, *options.values()))
    if not holds_vector and not graph_of((args, options)):
        plain = [arg.view(np.ndarray) if isinstance(arg, Constant) else arg for arg in args]
        result = function(*plain, **options)
        passed = [arg for arg, given in zip(args, plain, strict=True) if given is result]
        return passed[0] if passed else seen(result, fillable)
    if isinstance(function, np.ufunc) and len(args) == function.nin:
        return apply(ANY_UFUNC, function, "__call__", args, options)
    if isinstance(owner, np.ufunc):
        return function(wrapped(elements(args[0])), *args[1:], **options)
    if function in _CONVERTING:
        return _converted(function is np.array, *args, **options)
    if function is np.asmatrix:
        return np.atleast_2d(_converted(False, *args, **options)).view(Matrix)
    if function is np.full:
        return _full(*args, **options)
    if isinstance(function, type):
        (value,) = args
        return astype(elements(value).item() if function in (int, float) else value, function)
    if function in RULES:
        return seen(apply(ANY_FUNCTION, function, args, options), fillable)
    return seen(function(*args, **options), fillable)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return wrapped(np.broadcast_to(elements(_converted(False, fill_value, dtype)), shape).copy())
