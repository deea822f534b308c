"""What users' functions are told about a configuration."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Configuration:
    """One sequence of failures, as a limit or a reward function sees it.

    Attributes
    ----------
    sequence : str
        Such as ``"A:mode > B:mode"``, or ``"nominal"``.
    failures : int
        The length of the sequence.
    modes : mapping
        The present mode of each failed component.
    metrics : mapping
        Each metric's value, and ``"severity"``. Empty for a limit, which comes first.

    Examples
    --------
    >>> def limit(configuration):
    ...     return 0.05 if configuration.failures < 2 else 0.08
    >>> limit(Configuration("a:stuck", 1, {"a": "stuck"}))
    0.05
    """

    sequence: str
    failures: int
    modes: Mapping[str, str]
    metrics: Mapping[str, float] = field(default_factory=dict)
