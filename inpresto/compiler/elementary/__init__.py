"""Elementary functions on all lanes at once, within 4 units in the last place.

A lane's result depends on that lane alone. The bounds hold whether or not the processor fuses
multiplication with addition, though the last bit may then differ.
"""

from collections.abc import Callable, Sequence

from inpresto.compiler.elementary import circular, exponential
from inpresto.compiler.elementary.lanes import Number, routine
from inpresto.compiler.routine import Code

_ROUTINES: dict[str, Callable[..., Number]] = {
    "tan": circular.tan,
    "asin": circular.asin,
    "acos": circular.acos,
    "atan": circular.atan,
    "atan2": circular.atan2,
    "hypot": circular.hypot,
    "exp": exponential.exp,
    "exp2": exponential.exp2,
    "expm1": exponential.expm1,
    "cosh": exponential.cosh,
    "tanh": exponential.tanh,
    "log": exponential.log,
    "log2": exponential.log2,
    "log10": exponential.log10,
    "log1p": exponential.log1p,
    "pow": exponential.power,
}


def call(code: Code, name: str, args: Sequence[str]) -> str:
    """The function that the C library calls `name`. The rarer ones are left to that library."""
    if name in ("sin", "cos"):
        return circular.sin_or_cos(Number(code, args[0]), name).value
    if name == "copysign":
        return code.intrinsic(name, *args)
    if name in _ROUTINES:
        return routine(f"lanes.{name}", _ROUTINES[name], *(Number(code, a) for a in args)).value
    return code.library(name, args)
