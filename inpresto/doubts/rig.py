"""What the checks share: the configurations to repeat, and the means to simulate them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from inpresto.engine import verdicts
from inpresto.engine.kernel import Array
from inpresto.engine.simulator import Sequences, Simulator
from inpresto.engine.verdicts import Rows
from inpresto.integration.scheme import Method
from inpresto.metrics.metric import Limit
from inpresto.search.tree import Tree
from inpresto.search.workers import cores

_T = TypeVar("_T")
_MOST_NAMED = 8


class Cases(NamedTuple):
    """Configurations with the rows that the run gave them. The failure-free one is [-1]."""

    sequences: Sequences
    rows: Rows

    def only(self, chosen: Any) -> "Cases":
        return Cases(self.sequences[chosen], self.rows[chosen])

    @property
    def limits(self) -> Array:
        return self.rows["limits"]

    def survivors(self, size: int) -> Iterator["Cases"]:
        """In batches, each led by the first case, the failure-free one, against which to judge."""
        alive = np.flatnonzero(~verdicts.failed(self.rows))[1:]
        for first in range(0, len(alive), size - 1):
            yield self.only(np.append(0, alive[first : first + size - 1]))


@dataclass(frozen=True)
class Rig:
    """`finer(n)` is a simulator by the default method whose step is n times shorter."""

    simulator: Simulator
    finer: Callable[[int], Simulator]
    limits: dict[str, Limit]
    method: Method
    workers: int | None

    def cases(self, tree: Tree) -> Cases:
        shallow = tree.depth <= 1
        return Cases(tree.event[shallow, None], tree.rows[shallow])

    def name(self, sequence: Sequence[int]) -> str:
        return self.simulator.events.write(sequence)

    def fractions(self, rows: Rows) -> Array:
        return verdicts.fractions(rows, [metric.at_least for metric in self.simulator.metrics])

    def each(self, work: Callable[[Any], _T], items: Iterable[Any]) -> list[_T]:
        """On this machine's threads, since there is too little to be worth a cluster."""
        executor = ThreadPoolExecutor(self.workers or cores())
        try:
            return list(executor.map(work, items))
        finally:
            executor.shutdown(wait=False, cancel_futures=True)


def listing(items: Sequence[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
