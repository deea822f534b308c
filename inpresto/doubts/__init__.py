"""A run's checks of its own step, window and injection instant, on its single failures."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from inpresto.core.errors import InputError
from inpresto.doubts import instant, step, window
from inpresto.doubts.rig import Rig
from inpresto.engine.timing import OutOfTime
from inpresto.search.explore import FailsUnfailed
from inpresto.search.judge import Progress
from inpresto.search.tree import Tree

__all__ = ["Rig", "blamed", "doubts"]

_T = TypeVar("_T")
_CHECKS = {"step": step.doubts, "window": window.doubts, "injection instant": instant.doubts}


def doubts(rig: Rig, tree: Tree, deadline: float, progress: Progress | None) -> list[str]:
    """A sentence or two for each reason to doubt a verdict. A sound study has none."""
    singles, found = rig.cases(tree), []

    def outcome(name: str) -> list[str]:
        try:
            return _tried(_CHECKS[name], rig, singles)
        except InputError as error:
            return [f"The {name} could not be tested. With another: {error}"]

    rig.simulator.deadline = deadline
    beside, (first, *others) = ThreadPoolExecutor(1), _CHECKS
    try:
        # Such as NumPy's, from a user's metric at an instant that it was not written for.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            # The step's test spends its time compiling, on one core, so the others go on beside.
            later = map(outcome, others) if rig.workers == 1 else beside.map(outcome, others)
            for done in range(len(_CHECKS)):
                if progress:
                    progress("Checking", done, len(_CHECKS))
                found += next(later) if done else outcome(first)
    except OutOfTime:
        found.append(
            "The time limit cut short the tests of the step, window and injection instant. "
            "Run `inpresto check`, or raise the limit."
        )
    finally:
        rig.simulator.deadline = -math.inf
        beside.shutdown(cancel_futures=True)
        rig.simulator.deadline = math.inf
    return found


def _tried(check: Callable[[Rig, Any], _T], rig: Rig, subject: object) -> _T:
    """A metric that works with the study's own settings must not end the run with others."""
    try:
        return check(rig, subject)
    except (InputError, OutOfTime):
        raise
    except Exception as error:
        if not rig.runs_users_code:
            raise
        raise InputError(
            f"a metric of the study's own raises {type(error).__name__} ({error})."
        ) from error


def blamed(error: FailsUnfailed, rig: Rig, deadline: float) -> InputError:
    """The error to raise: this one, unless the step is what makes the healthy system fail."""
    rig.simulator.deadline = deadline
    try:
        cause = _tried(step.cause, rig, error.window)
    except (InputError, OutOfTime):
        cause = ""
    return InputError(cause or str(error))
