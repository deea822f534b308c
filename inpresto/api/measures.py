"""Refuse requirements, metrics and rewards that a study cannot use."""

from collections.abc import Mapping, Sequence

from inpresto.core.errors import InputError, checked_name
from inpresto.metrics.metric import Metric
from inpresto.results.rewards import RESERVED, Reward
from inpresto.safety.conditions import FailureCondition


def check(
    requirements: Sequence[Metric],
    metrics: Sequence[Metric],
    conditions: Sequence[FailureCondition],
    rewards: Mapping[str, Reward],
) -> None:
    for metric in (*requirements, *metrics):
        if not isinstance(metric, Metric):
            raise InputError(f"{metric!r} is not a metric. Give one such as metrics.Deviation.")
    if not requirements:
        raise InputError("With no requirement nothing can fail. Give a metric with a limit.")
    for metric in requirements:
        if metric.limit is None:
            raise InputError(
                f"The requirement {metric.name!r} has no limit. Give it one, or list it "
                "under `metrics`."
            )
    for metric in metrics:
        if metric.limit is not None:
            raise InputError(f"{metric.name!r} has a limit. List it under `requirements`.")
    if not isinstance(rewards, Mapping) or not all(map(callable, rewards.values())):
        raise InputError("Give `rewards` as {name: function of a Configuration}.")
    taken = set(RESERVED)
    limits = [metric for condition in conditions for metric in condition._metrics]
    for name in [*(metric.name for metric in (*requirements, *metrics, *limits)), *rewards]:
        if checked_name(name, "a reward") in taken:
            raise _taken(name)
        taken.add(name)


def check_free(names: Sequence[str], averaged: bool, detected: bool) -> None:
    """Some names are free for metrics and rewards only while the study lacks those columns."""
    taken = ["trial", "failed_probability"] * averaged
    taken += ["detection", "detected_after", "detected_share"] * detected
    for name in set(names).intersection(taken):
        raise _taken(name)


def _taken(name: str) -> InputError:
    return InputError(
        f"The results already have a column {name!r}. Give the metric or reward another `name`."
    )
