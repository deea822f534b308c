"""What the checks share: the configurations to repeat, and the means to simulate them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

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

    @property
    def passing(self) -> NDArray[np.bool_]:
        return ~verdicts.failed(self.rows)

    def batches(self, chosen: NDArray[np.bool_], size: int) -> Iterator["Cases"]:
        """Each is led by the first case, the failure-free one, against which to judge."""
        alive = np.flatnonzero(chosen[1:]) + 1
        for first in range(0, len(alive), size - 1):
            yield self.only(np.append(0, alive[first : first + size - 1]))


@dataclass(frozen=True)
class Rig:
    """`finer(n)` is a simulator by the default method whose step is n times shorter.

    If the study has maintenance, `evident` says which events are repaired after every flight.
    """

    simulator: Simulator
    finer: Callable[[int], Simulator]
    limits: dict[str, Limit]
    method: Method
    workers: int | None
    evident: NDArray[np.bool_] | None = None

    def cases(self, tree: Tree) -> Cases:
        shallow = tree.depth <= 1
        return Cases(tree.event[shallow, None], tree.rows[shallow])

    def name(self, sequence: Sequence[int]) -> str:
        return self.simulator.events.write(sequence)

    def fractions(self, rows: Rows) -> Array:
        return verdicts.fractions(rows, self.simulator.tally.at_least)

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
