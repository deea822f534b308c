"""A study made ready to run: flattened, traced and instrumented, as it stands at this moment."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from inpresto.compiler.netlist import flatten
from inpresto.compiler.trace import trace
from inpresto.core.errors import whole
from inpresto.core.rates import Rate
from inpresto.engine.simulator import Simulator, Timing, Trial
from inpresto.engine.verdicts import Rows
from inpresto.files.fingerprint import fingerprint
from inpresto.markov.hazards import Hazard, hazards
from inpresto.metrics.metric import Envelope, Metric, Peak
from inpresto.model.diagram import Model
from inpresto.results.record import Array, MetricInfo, thinned
from inpresto.search.cluster import cluster
from inpresto.search.judge import Judge, Progress, limits_of
from inpresto.search.tree import Tree
from inpresto.search.workers import threads

_MOST_THUMBNAILS = 200
_THUMBNAIL_SAMPLES = 600
_LONGEST_THUMBNAIL = 2_000_000


def _info(metric: Metric) -> MetricInfo:
    banded = isinstance(metric, Envelope) and not metric.at_least
    return MetricInfo(
        metric.name,
        metric.signal,
        str(metric.unit),
        bool(metric.at_least),
        ("zero" if isinstance(metric, Peak) else "reference") if banded else "",
    )


class Bench:
    def __init__(self, model: Model, metrics: Sequence[Metric], timing: Timing) -> None:
        self.name, self.sketch, self.timing = model.name, model._sketch(), timing
        self.netlist = flatten(model, timing.step)
        self.events, rates = self.netlist.events()
        self.rates = dict(zip((event.key for event in self.events), rates, strict=True))
        self.traced = trace(self.netlist)
        self.simulator = Simulator(self.traced, self.events, metrics, timing)
        self.metrics = tuple(map(_info, metrics))
        self.limits = {metric.name: metric.limit for metric in metrics}

    def hazards(
        self, hours: float, changes: Mapping[str, Rate] | None = None
    ) -> tuple[Hazard, ...]:
        return hazards(self.rates, hours, changes)

    def fingerprint(self, *settings: object) -> str:
        """Changes with anything that a verdict depends on, and with `settings`."""
        simulator = self.simulator
        programs = repr(simulator.system.programs)
        events = repr(list(self.events))
        return fingerprint(programs, events, self.timing, simulator.metrics, self.limits, settings)

    @contextmanager
    def judge(self, workers: int | None, client: Any, progress: Progress | None) -> Iterator[Judge]:
        count = None if workers is None else whole(workers, "The number of workers")
        pool = threads(self.simulator, count) if client is None else cluster(self.simulator, client)
        with pool as ready:
            yield Judge(self.simulator, self.limits, ready, progress)

    def cautions(self, tree: Tree) -> list[str]:
        """Warn of what may make the verdicts of `tree` too kind, and return the warnings."""
        first = min(trial.inject for trial in self.timing.trials) * self.timing.step
        cautions = [
            f"The manoeuvre {name!r} happens once, so only one failure of a sequence meets it, and "
            "the others may pass too easily. Use Square, or Pulse with the window as its period."
            for name, until in self.netlist.one_off.items()
            if until >= first and tree.depth.max() > 1
        ]
        for caution in cautions:
            warnings.warn(caution, stacklevel=3)
        return cautions

    def verdict(self, sequence: Sequence[int]) -> Rows:
        sequences = np.array([sequence], dtype=int)
        return self.simulator.judge(sequences, limits_of(self.limits, self.events, sequences))

    def curves(self, sequence: Sequence[int], trial: Trial) -> Array:
        """[metric, signal or reference, tick]."""
        return self.simulator.history(sequence, trial).reshape(len(self.metrics), 2, -1)

    def thumbnails(self, tree: Tree) -> Array:
        """Thinned curves of the first single points of failure, for the report."""
        affordable = self.timing.window * len(self.metrics) <= _LONGEST_THUMBNAIL
        rows = tree.single_points[: _MOST_THUMBNAILS * affordable]
        trials = [self.timing.trials[trial] for trial in tree.rows["trial"][rows]]
        curves = map(self.curves, map(tree.sequence, rows), trials)
        return np.array([thinned(own, _THUMBNAIL_SAMPLES) for own in curves])
