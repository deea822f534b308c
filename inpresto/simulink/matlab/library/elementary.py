"""Constants, conversions, and functions of each element."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from inpresto.simulink.formulas import datatypes, terms
from inpresto.simulink.formulas.datatypes import INTEGERS
from inpresto.simulink.matlab import operators
from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.library.registry import function
from inpresto.simulink.matlab.values import Array, Value, fixed, integer, logical, numeric, text_of

_DEGREE = math.pi / 180


def _sine_of_degrees(x: Any) -> Any:
    """Exact at each multiple of 90."""
    turned = x - 360 * np.rint(x / 360)
    folded = terms.choose(np.abs(turned) > 90, np.sign(turned) * 180 - turned, turned)
    return np.sin(folded * _DEGREE)


#: Where each function leaves the real numbers.
_DOMAINS = dict.fromkeys(("sqrt", "log", "log2", "log10"), (0, np.inf))
_DOMAINS |= dict.fromkeys(("asin", "acos", "atanh"), (-1, 1)) | {"acosh": (1, np.inf)}
_ONE: dict[str, Callable[[Any], Any]] = {
    name: getattr(np, name)
    for name in [
        "abs",
        "ceil",
        "cos",
        "cosh",
        "exp",
        "expm1",
        "floor",
        "log",
        "log10",
        "log1p",
        "log2",
        "sign",
        "sin",
        "sinh",
        "sqrt",
        "tan",
        "tanh",
    ]
}
_ONE |= {
    f"a{name}": getattr(np, f"arc{name}") for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]
}
_ONE |= {
    "fix": np.trunc,
    "deg2rad": lambda x: x * _DEGREE,
    "rad2deg": lambda x: x * (180 / math.pi),
    "sind": _sine_of_degrees,
    "cosd": lambda x: _sine_of_degrees(90 - x),
    "tand": lambda x: _sine_of_degrees(x) / _sine_of_degrees(90 - x),
    "asind": lambda x: np.arcsin(x) * (180 / math.pi),
    "acosd": lambda x: np.arccos(x) * (180 / math.pi),
    "atand": lambda x: np.arctan(x) * (180 / math.pi),
    "sec": lambda x: 1 / np.cos(x),
    "csc": lambda x: 1 / np.sin(x),
    "cot": lambda x: 1 / np.tan(x),
    "real": lambda x: x.real if terms.known(x) else x,
    "imag": lambda x: x.imag if terms.known(x) else np.zeros(x.shape),
    "conj": lambda x: x.conj() if terms.known(x) else x,
    "angle": lambda x: np.angle(x) if terms.known(x) else np.arctan2(0.0, x),
    "db2mag": lambda x: 10.0 ** (x / 20),
    "mag2db": lambda x: 20 * np.log10(x),
    "realsqrt": np.sqrt,
    "full": lambda x: x,
}
_TWO: dict[str, Callable[[Any, Any], Any]] = {
    "atan2": np.arctan2,
    "atan2d": lambda y, x: np.arctan2(y, x) * (180 / math.pi),
    "hypot": np.hypot,
    "mod": datatypes.modulo,
    "rem": datatypes.remainder,
    "complex": lambda a, b: a + 1j * b,
    "nthroot": lambda x, n: terms.choose(
        (x < 0) * (np.fmod(n, 2.0) != 0), -(np.abs(x) ** (1 / n)), x ** (1 / n)
    ),
}
_OPERATORS = {"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "power": ".^"}
_OPERATORS |= {"mtimes": "*", "mrdivide": "/", "mldivide": "\\", "mpower": "^", "and": "&"}
_OPERATORS |= {"or": "|", "eq": "==", "ne": "~=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_BITS: dict[str, Any] = {"bitand": terms.both, "bitor": terms.either, "bitxor": np.not_equal}


@function(*_ONE)
def _of_one(x: Value, *, name: str) -> Array:
    data = numeric(x).data
    low, high = _DOMAINS.get(name, (-np.inf, np.inf))
    if terms.known(data) and np.any((data.real < low) | (data.real > high)):
        if high == 1 or low == 1:
            raise MatlabError(f"{name} of this number is complex")
        return Array(_ONE[name](data + 0j))
    return operators.elementwise(_ONE[name], x)


@function(*_TWO)
def _of_two(a: Value, b: Value, *, name: str) -> Array:
    return operators.elementwise(_TWO[name], a, b)


@function(*_OPERATORS)
def _operator(a: Value, b: Value, *, name: str) -> Value:
    return operators.binary(_OPERATORS[name], a, b)


@function("not", "uminus", "transpose", "ctranspose")
def _unary(x: Value, *, name: str) -> Value:
    return operators.unary({"not": "~", "uminus": "-", "transpose": ".'"}.get(name, "'"), x)


@function("xor")
def _xor(a: Value, b: Value) -> Array:
    x, y = operators.aligned(a, b)
    return logical(terms.truth(x) != terms.truth(y))


@function("round")
def _round(x: Value, digits: Value = None) -> Array:
    scale = 10.0 ** (0 if digits is None else integer(digits))
    return operators.elementwise(lambda data: datatypes.round_away(data * scale) / scale, x)


@function("isnan", "isinf", "isfinite")
def _classified(x: Value, *, name: str) -> Array:
    return logical(getattr(np, name)(numeric(x).data))


@function("pi", "i", "j", "realmax", "realmin")
def _constant(*, name: str) -> complex:
    limit = np.finfo(float)
    return {"pi": math.pi, "realmax": limit.max, "realmin": limit.tiny}.get(name, 1j)


@function("eps")
def _eps(x: Value = None) -> Array:
    if x is None or x.cls in ("char", "string"):
        x = Array(1.0, "double" if x is None else text_of(x))
    return Array(np.spacing(np.abs(fixed(x)).astype("f" if x.cls == "single" else "d")), x.cls)


@function("intmax", "intmin")
def _extreme(cls: Value = None, *, name: str) -> Array:
    kind = "int32" if cls is None else text_of(cls)
    return Array(INTEGERS[kind][name == "intmax"], kind)


@function("double", "single", "logical", "boolean", *INTEGERS)
def converted(x: Value, *, name: str) -> Array:
    name = "logical" if name == "boolean" else name
    if name not in ("double", "single", "logical", *INTEGERS):
        raise MatlabError(f"the class {name!r} is not supported")
    return x if numeric(x).cls == name else operators.typed(x.data, name)


@function("cast")
def _cast(x: Value, cls: Value, like: Value = None) -> Array:
    return converted(x, name=text_of(cls) if like is None else like.cls)


@function("hexadecimal")
def _hexadecimal(x: Value) -> Array:
    """What the parser makes of a number such as 0xFF."""
    return Array(
        x.data,
        next(
            n
            for n in ("uint8", "uint16", "uint32", "double")
            if n == "double" or x.data <= INTEGERS[n][1]
        ),
    )


@function(*_BITS)
def _bitwise(a: Value, b: Value, *, name: str) -> Array:
    cls = operators.result_class(a, b)
    x, y = operators.aligned(a, b)
    if cls not in INTEGERS and (np.any(fixed(a) // 2**32) or np.any(fixed(b) // 2**32)):
        raise MatlabError(f"{name} is supported for numbers of up to 32 bits")
    return Array(datatypes.bitwise(_BITS[name], x, y, cls if cls in INTEGERS else "uint32"), cls)


@function("bitshift")
def _shifted(x: Value, places: Value) -> Array:
    data, count = operators.aligned(x, places)
    return Array(datatypes.cast(np.floor(data * 2.0**count), x.cls, saturate=False), x.cls)


@function("factorial")
def _factorial(x: Value) -> float:
    return float(math.factorial(min(integer(x), 171)))


@function("rand", "randn", "randi", "randperm", "clock", "now")
def _unrepeatable(*_: Value, name: str) -> None:
    raise MatlabError(f"{name} gives another value each time")
