"""The blocks that diagrams are built from. `Block` says how to write your own."""

from inpresto.model.block import Block, Function, Nonlinear
from inpresto.model.dynamic import Delay, Integrator, Lag, Linear
from inpresto.model.redundancy import Comparator, FreezeMonitor, Latch, RangeMonitor, Voter
from inpresto.model.sources import Constant, Noise, Pulse, Sine, Square, Step, UniformNoise
from inpresto.model.static import Gain, Product, Quantiser, Saturation, Sum, Switch

__all__ = [
    "Block",
    "Comparator",
    "Constant",
    "Delay",
    "FreezeMonitor",
    "Function",
    "Gain",
    "Integrator",
    "Lag",
    "Latch",
    "Linear",
    "Noise",
    "Nonlinear",
    "Product",
    "Pulse",
    "Quantiser",
    "RangeMonitor",
    "Saturation",
    "Sine",
    "Square",
    "Step",
    "Sum",
    "Switch",
    "UniformNoise",
    "Voter",
]
