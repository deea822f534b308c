"""The blocks that diagrams are built from. `Block` says how to write your own."""

from inpresto.blocks.custom import Function, Nonlinear
from inpresto.blocks.dynamic import Delay, Integrator, Lag, Linear
from inpresto.blocks.lookup import Lookup
from inpresto.blocks.redundancy import Comparator, FreezeMonitor, Latch, RangeMonitor, Voter
from inpresto.blocks.sources import Constant, Noise, Pulse, Sine, Square, Step, UniformNoise
from inpresto.blocks.static import Gain, Product, Quantiser, Saturation, Sum, Switch
from inpresto.model.block import Block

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
    "Lookup",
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
