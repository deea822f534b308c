"""Failure modes, which attach to any block or subsystem. `Mode` says how to write your own."""

from inpresto.core.rates import Weibull
from inpresto.model.modes import (
    Bias,
    Changed,
    Custom,
    Delayed,
    Follow,
    Forced,
    Gain,
    Mode,
    Omission,
    Random,
    Replaced,
    Stuck,
)

__all__ = [
    "Bias",
    "Changed",
    "Custom",
    "Delayed",
    "Follow",
    "Forced",
    "Gain",
    "Mode",
    "Omission",
    "Random",
    "Replaced",
    "Stuck",
    "Weibull",
]
