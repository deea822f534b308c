"""Cut any set of sequences into batches, and get each judged once."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inpresto.core.configuration import Configuration
from inpresto.core.errors import positive
from inpresto.core.events import Events
from inpresto.engine import verdicts
from inpresto.engine.kernel import LANES, Array
from inpresto.engine.simulator import Sequences, Simulator
from inpresto.engine.timing import OutOfTime
from inpresto.metrics.metric import Limit
from inpresto.search.checkpoint import Checkpoint
from inpresto.search.tree import Indices, in_order
from inpresto.search.workers import Batch, Pool, finished

#: Told what is being done, how many configurations are finished, and how many there are.
Progress = Callable[[str, int, int], None]

# Batches do not depend on the number of workers, so a checkpoint suits any number.
_LEAST_BATCHES = 8


def configuration(
    events: Events, sequence: Sequence[int], metrics: dict[str, float]
) -> Configuration:
    own = [event for event in sequence if event >= 0]
    return Configuration(events.write(own), len(own), events.named_modes(own), metrics)


def limits_of(limits: dict[str, Limit], events: Events, sequences: Sequences) -> Array:
    """[sequence, metric], and NaN where a metric has no limit."""
    table = np.full((len(sequences), len(limits)), np.nan)
    varies = any(map(callable, limits.values()))
    cases = [configuration(events, row, {}) for row in sequences.tolist()] if varies else []
    for column, (name, limit) in enumerate(limits.items()):
        if callable(limit):
            table[:, column] = [
                positive(limit(case), f"The limit of {name!r} for {case.sequence!r}")
                for case in cases
            ]
        elif limit is not None:
            table[:, column] = limit
    return table


@dataclass
class Judge:
    simulator: Simulator
    limits: dict[str, Limit]
    workers: Pool
    progress: Progress | None = None
    checkpoint: Checkpoint | None = None

    def __call__(self, sequences: Sequences, task: str) -> verdicts.Rows:
        return self.until(sequences, task, math.inf)[0]

    def until(
        self, sequences: Sequences, task: str, deadline: float
    ) -> tuple[verdicts.Rows, NDArray[np.bool_]]:
        """The rows, and which of them were done by `deadline`. Sequences may be padded with -1."""
        rows = np.zeros(len(sequences), verdicts.row_type(len(self.limits)))
        done = np.zeros(len(sequences), dtype=bool)
        count = 0

        def accept(places: Indices, judged: verdicts.Rows) -> None:
            nonlocal count
            rows[places], done[places] = judged, True
            count += len(places)
            if self.progress:
                self.progress(task, count, len(sequences))

        def new_batches() -> Iterator[tuple[tuple[Indices, Sequences], Batch]]:
            for places, own in self._batches(sequences):
                limits = limits_of(self.limits, self.simulator.events, own)
                known = self.checkpoint.recall(own, limits, rows.dtype) if self.checkpoint else None
                if known is None:
                    yield (places, own), (own, limits)
                else:
                    accept(places, known)

        with (
            suppress(OutOfTime),
            closing(finished(self.workers, new_batches(), deadline)) as results,
        ):
            if self.checkpoint:
                self._confirm(self.checkpoint, rows.dtype)
            for (places, own), judged in results:
                if self.checkpoint:
                    self.checkpoint.keep(own, judged)
                accept(places, judged)
        return rows, done

    def _confirm(self, checkpoint: Checkpoint, row_type: np.dtype[np.void]) -> None:
        """Before any recorded row is used, see that today's model gives some of them again."""
        size = self.simulator.batch
        batches = (
            (rows[at : at + size], (own[at : at + size], rows["limits"][at : at + size].copy()))
            for own, rows in checkpoint.samples(row_type)
            for at in range(0, len(rows), size)
        )
        with closing(finished(self.workers, batches, math.inf)) as results:
            for recorded, again in results:
                checkpoint.confirm(recorded, again)

    def _batches(self, sequences: Sequences) -> Iterator[tuple[Indices, Sequences]]:
        """Runs of neighbours in the tree, which share most of their past."""
        order = in_order(sequences)
        depths = (sequences[order] >= 0).sum(axis=1)
        size = min(self.simulator.batch, LANES * math.ceil(len(order) / _LEAST_BATCHES / LANES))
        for depth in np.unique(depths):
            layer = order[depths == depth]
            for first in range(0, len(layer), size):
                yield layer[first : first + size], sequences[layer[first : first + size], :depth]
