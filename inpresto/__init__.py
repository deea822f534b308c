"""Reliability and performability of fault-tolerant control systems, from their dynamics.

Draw a `Model` from `blocks`, give its components `failures`, and state requirements with
`metrics`. A `Study` simulates the failure sequences and returns a `Result`.
"""

from inpresto import blocks, failures, metrics
from inpresto.api.comparison import Comparison
from inpresto.api.mission import Mission
from inpresto.api.result import Result, load
from inpresto.api.robustness import check
from inpresto.api.simulation import Simulation
from inpresto.api.study import Study
from inpresto.core.configuration import Configuration
from inpresto.core.errors import InputError
from inpresto.core.version import __version__
from inpresto.model.diagram import Model, Subsystem

__all__ = [
    "Comparison",
    "Configuration",
    "InputError",
    "Mission",
    "Model",
    "Result",
    "Simulation",
    "Study",
    "Subsystem",
    "__version__",
    "blocks",
    "check",
    "failures",
    "load",
    "metrics",
]
