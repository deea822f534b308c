"""Where a program's cells lie in memory, and the order in which a step does its work."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpresto.compiler.graph import ordered
from inpresto.compiler.program import Program


class Layout:
    """One configuration's state is a vector: plain cells first, then a ring for each lag.

    Delay lines of one length are interleaved, so that a step touches one stretch of each ring.
    """

    def __init__(self, program: Program) -> None:
        self.widths = Counter(cell.lag for cell in program.cells)
        starts, self.size = {}, 0
        for lag, width in sorted(self.widths.items()):
            starts[lag], self.size = self.size, self.size + lag * width
        self.offsets: list[int] = []
        self._places: list[slice] = []
        self.initial: NDArray[np.float64] = np.zeros(self.size)
        for initial, lag, _ in program.cells:
            offset, starts[lag] = starts[lag], starts[lag] + 1
            self.offsets.append(offset)
            width = self.widths[lag]
            self._places.append(slice(offset, offset + lag * width, width))
            self.initial[self._places[-1]] = initial

    def holding(self, cells: Iterable[int]) -> NDArray[np.bool_]:
        """Which entries of the vector belong to `cells`."""
        mask = np.zeros(self.size, dtype=bool)
        for cell in cells:
            mask[self._places[cell]] = True
        return mask


class Guard(NamedTuple):
    """While the mode's `register` is zero in every lane, a node equals the node `healthy`."""

    register: int
    healthy: int


class Work(NamedTuple):
    """Evaluate `node`, then store `stores`. `hidden` is what only a guarded node's modes need."""

    node: int
    guard: Guard | None
    hidden: list[int]
    stores: list[int]


def _guards(program: Program) -> dict[int, Guard]:
    """Find each chain of where(mode == number, failed, ...) that ends in a healthy value."""
    nodes, guards = program.nodes, dict[int, Guard]()
    for index, (op, args, _) in enumerate(nodes):
        if op != "where" or nodes[args[0]].op != "eq":
            continue
        mode, number = sorted(nodes[args[0]].args, key=lambda arg: nodes[arg].op != "cell")
        register = nodes[mode].detail
        held = (
            nodes[mode].op == "cell"
            and register < program.registers
            and program.writes[register] == mode
        )
        if held and nodes[number].op == "constant" and float.fromhex(nodes[number].detail) != 0:
            inner = guards.get(args[2])
            guards[index] = (
                inner if inner and inner.register == register else Guard(register, args[2])
            )
    return guards


def schedule(program: Program) -> list[Work]:
    """Each cell is stored as early as it can be, which frees a machine register."""
    nodes = program.nodes
    changed = {
        cell: node for cell, node in enumerate(program.writes) if nodes[node] != ("cell", (), cell)
    }
    roots = [*changed.values(), *program.recorded]
    guards = _guards(program)
    healthy = [
        n._replace(args=(guards[i].healthy,)) if i in guards else n for i, n in enumerate(nodes)
    ]
    always = set(ordered(healthy, roots))

    works: dict[int, Work] = {}
    position: dict[int, int] = {}
    last_read: dict[int, int] = {}
    for index in ordered(nodes, roots):
        if index not in always:
            continue
        hidden = [node for node in ordered(nodes, nodes[index].args, always) if node not in always]
        position[index] = len(works)
        works[index] = Work(index, guards.get(index), hidden, [])
        last_read |= dict.fromkeys(program.cells_among([index, *hidden]), index)
    for cell, node in changed.items():
        works[max(node, last_read.get(cell, node), key=position.__getitem__)].stores.append(cell)
    return list(works.values())
