"""The one way to call a function that a user wrote."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inpresto.model.clock import Value


def called(function: Callable[..., Value], *args: Any) -> Value:
    """function(*args). On symbols, it may also index its own tables by them, and fill arrays."""
    for value in args:
        if type(value) is not np.ndarray and hasattr(value, "__array_function__"):
            return value.__array_function__(called, (type(value),), (function, *args), {})
    return function(*args)
