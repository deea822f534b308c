"""Where a program's cells lie in memory, and the order in which a step does its work."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpresto.engine.graph import ordered
from inpresto.engine.program import Program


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
        self.initial: NDArray[np.float64] = np.zeros(self.size)
        for initial, lag, _ in program.cells:
            offset, starts[lag] = starts[lag], starts[lag] + 1
            self.offsets.append(offset)
            self.initial[offset :: self.widths[lag]][:lag] = initial


class Work(NamedTuple):
    """Evaluate `node`, then store `stores`.

    With a `guard` (a mode's register), the node chooses between a failed and a healthy value.
    `hidden` is what only the failed one needs, and is skipped while no lane has that failure.
    """

    node: int
    guard: int | None
    hidden: list[int]
    stores: list[int]


def _guard(program: Program, index: int) -> int | None:
    nodes = program.nodes
    if nodes[index].op != "where" or (test := nodes[nodes[index].args[0]]).op != "ne":
        return None
    zero, flag = (nodes[arg] for arg in test.args)
    held = flag.op == "cell" and program.writes[flag.detail] == test.args[1]
    return flag.detail if held and zero.detail == (0.0).hex() else None


def schedule(program: Program) -> list[Work]:
    """Each cell is stored as early as it can be, which frees a machine register."""
    nodes = program.nodes
    changed = {
        cell: node for cell, node in enumerate(program.writes) if nodes[node] != ("cell", (), cell)
    }
    roots = [*changed.values(), *program.recorded]
    guards = {index: _guard(program, index) for index in range(len(nodes))}
    healthy = [n if guards[i] is None else n._replace(args=n.args[2:]) for i, n in enumerate(nodes)]
    always = set(ordered(healthy, roots))

    works: dict[int, Work] = {}
    position: dict[int, int] = {}
    last_read: dict[int, int] = {}
    for index in ordered(nodes, roots):
        if index not in always:
            continue
        hidden = [node for node in ordered(nodes, nodes[index].args, always) if node not in always]
        position[index] = len(works)
        works[index] = Work(index, guards[index], hidden, [])
        last_read |= dict.fromkeys(program.cells_among([index, *hidden]), index)
    for cell, node in changed.items():
        works[max(node, last_read.get(cell, node), key=position.__getitem__)].stores.append(cell)
    return list(works.values())
