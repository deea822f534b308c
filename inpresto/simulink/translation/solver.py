"""What a model's solver settings mean for its blocks."""

import math
import re
from typing import NamedTuple

from inpresto.simulink.blocks.timing import divisor
from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.values import scalar
from inpresto.simulink.structure.node import Node

_FIXED = re.compile(r"FixedStep\w*|ode([1-58]|14x|1be)")


class Solver(NamedTuple):
    """`step` is 0 unless the solver's is fixed. `lacking` says why that could not be worked out."""

    name: str
    start: float
    stop: float
    step: float
    automatic: bool
    longest: float
    multitasking: bool
    lacking: MatlabError | None


def _setting(top: Node, name: str, otherwise: float) -> float:
    text = top.settings.get(name, "auto").strip()
    return otherwise if text.lower() in ("auto", "") else scalar(top.workspace.value(text))


def _if_known(top: Node, name: str) -> float:
    try:
        return value if (value := _setting(top, name, math.inf)) > 0 else math.inf
    except MatlabError:
        return math.inf


def solver_of(top: Node, periods: list[float], start: float) -> Solver:
    """`periods` are the sample times and offsets that the model's blocks state."""
    settings = top.settings
    name = settings.get("SolverName") or settings.get("Solver", "")
    step, lacking = 0.0, None
    if fixed := bool(_FIXED.fullmatch(name)):
        try:
            step = _setting(top, "FixedStep", 0.0) or (divisor(*periods) if any(periods) else 0.0)
            # With nothing else to go by, Simulink takes fifty steps.
            stop = _setting(top, "StopTime", 10.0) if not step else 0.0
            step = step or ((stop - start) / 50 if start < stop < math.inf else 0.2)
            if not 0 < step < math.inf:
                raise MatlabError("the fixed step is not a positive number")
        except MatlabError as error:
            step, lacking = 0.0, error
    elif shared := settings.get("ConfigSetRef"):
        example = {shared: {"Solver": "ode4", "FixedStep": 0.01}}
        why = f"the solver's settings are in {shared!r}, which was not found; give them as in "
        lacking = MatlabError(f"{why}`variables={example}`")
    several = settings.get(
        "EnableMultiTasking", "off" if settings.get("SolverMode") == "SingleTasking" else "on"
    )
    stop, longest = _if_known(top, "StopTime"), _if_known(top, "MaxStep")
    automatic = settings.get("FixedStep", "auto").lower() == "auto"
    return Solver(name, start, stop, step, automatic, longest, fixed and several == "on", lacking)


def start_time(top: Node) -> float:
    if not math.isfinite(start := _setting(top, "StartTime", 0.0)):
        raise MatlabError("the start time is not finite")
    return start
