"""Simulink models, opened with no MATLAB. docs/simulink.md has the blocks and the limits."""

from inpresto.simulink.comparison import compare
from inpresto.simulink.loading import load

__all__ = ["compare", "load"]
