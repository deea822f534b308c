"""The options that turn a study into one that averages over trials."""

import dataclasses
import math
from collections.abc import Sequence

from inpresto.api.study import Study
from inpresto.core.distributions import Span
from inpresto.core.errors import InputError
from inpresto.core.frozen import normalise


def averaged(study: Study, between: Sequence[float] | None, trials: int | None) -> Study:
    """A later failure needs a later end, so the window grows by whole windows as far as it must."""
    if between is None and trials is None:
        return study
    changed = study if trials is None else dataclasses.replace(study, trials=trials)
    if between is not None:
        first, last = between
        if not 0 <= first < last < math.inf:
            raise InputError(
                f"--inject-between is {first:g} {last:g}. Give two times in seconds, from 0 up, "
                "the earlier first."
            )
        latest = max(trial.instant(0) for trial in study._plan().timing({}).trials) * study.step
        windows = math.ceil((last + study.window - latest) / study.window - 1e-9)
        window = study.window * max(windows, 1)
        changed = dataclasses.replace(changed, inject_at=Span(first, last), window=window)
    origin = dataclasses.replace(study._source(), inject_between=between, trials=trials)
    normalise(changed, _origin=origin)
    return changed
