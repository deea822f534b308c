"""A slow, plain simulation of one configuration, against which the tests hold the kernel.

It calls the same block equations on numbers, and shares nothing else with the compiler.
It keeps no watch for stiffness.
"""

from collections import OrderedDict, deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from inpresto.compiler.netlist import Netlist
from inpresto.model.clock import Clock

_GOLDEN = 0x9E3779B97F4A7C15
_WORD = (1 << 64) - 1


def _mix(z: int) -> int:
    z = (z + _GOLDEN) & _WORD
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & _WORD
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & _WORD
    return z ^ z >> 31


def interpret(
    netlist: Netlist, modes: Mapping[int, Sequence[int]], ticks: int, seed: int = 0
) -> dict[str, NDArray[np.float64]]:
    """Every signal at every tick. `modes` gives the mode vector from each of some ticks on."""

    def draw(key: int, counter: float) -> float:
        return ((_mix((_mix(seed) ^ key) + int(counter) * _GOLDEN) >> 12) + 0.5) / 2**52

    elements = netlist.elements
    lines = [[deque([c.initial] * c.lag, c.lag) for c in e.stepper.cells] for e in elements]
    values = {name: 0.0 for e in elements for name in (*e.inputs, *e.outputs, *netlist.selectors)}
    history = np.empty((len(netlist.signals), ticks))

    def evaluate(index: int, equations: str) -> list[float]:
        element = elements[index]
        clock = Clock(np.float64(tick), netlist.step, element.stream, draw, lambda *_: [])
        x = np.array([line[0] for line in lines[index]])
        u = np.array([values[name] for name in element.inputs])
        with np.errstate(all="ignore"):
            results = getattr(element.stepper, equations)(clock, x, u)
        return [float(np.asarray(result).item()) for result in results]

    readers: dict[str, list[int]] = {name: [] for name in values}
    for index, element in enumerate(elements):
        for name in element.inputs:
            readers[name].append(index)
    for tick in range(ticks):
        values.update(zip(netlist.selectors, map(float, modes.get(tick, ())), strict=False))
        # With no algebraic loop, passing on each change until none is left ends in the one answer.
        waiting = OrderedDict.fromkeys(range(len(elements)))
        while waiting:
            index, _ = waiting.popitem(last=False)
            for name, value in zip(elements[index].outputs, evaluate(index, "output"), strict=True):
                if value.hex() != values[name].hex():
                    values[name] = value
                    waiting.update(dict.fromkeys(readers[name]))
        history[:, tick] = [values[name] for name in netlist.signals]
        for index, own in enumerate(lines):
            for line, value in zip(own, evaluate(index, "advance"), strict=True):
                line.append(value)
    return dict(zip(netlist.signals, history, strict=True))
