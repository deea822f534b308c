"""Simulink's blocks. Each is a small function of a `Site`, which returns its outputs as terms."""

from inpresto.simulink.blocks import (  # noqa: F401
    arithmetic,
    buses,
    conditional,
    continuous,
    discontinuities,
    discrete,
    functions,
    logic,
    pid,
    recorded,
    routing,
    sources,
    tables,
)
from inpresto.simulink.blocks.registry import TRANSLATORS

__all__ = ["TRANSLATORS"]
