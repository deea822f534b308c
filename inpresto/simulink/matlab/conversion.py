"""Python's values as MATLAB's."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.lti import from_control
from inpresto.simulink.matlab.values import Array, Struct, Value, cells, chars

_CLASSES = {"float32": "single", "bool": "logical"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32)
}


def from_python(value: Any) -> Value:
    """A dict is a struct, a list of numbers a row, and a python-control system an LTI model."""
    if isinstance(value, str):
        return chars(value)
    if isinstance(value, Mapping):
        return Struct({str(key): from_python(item) for key, item in value.items()})
    if hasattr(value, "ninputs"):
        return from_control(value)
    if isinstance(value, Number | np.bool_ | list | tuple | range) or hasattr(value, "__array__"):
        try:
            data = np.asarray(value)
        except ValueError:
            data = np.array([None])
        if data.dtype.kind in "biufc":
            return Array(data.copy(), _CLASSES.get(data.dtype.name, "double"))
        if isinstance(value, list | tuple):
            return cells(map(from_python, value))
    raise MatlabError(f"a {type(value).__name__} has no equivalent in MATLAB")
