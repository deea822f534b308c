"""Simulate failure sequences and judge them."""

import copy
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpresto.compiler.schedule import Layout
from inpresto.compiler.trace import Trace
from inpresto.core.errors import InputError
from inpresto.core.events import Events
from inpresto.core.frozen import normalise
from inpresto.engine import verdicts
from inpresto.engine.instrument import instrument
from inpresto.engine.kernel import LANES, Array, Kernel
from inpresto.engine.verdicts import Rows
from inpresto.metrics.metric import Metric, Streaming
from inpresto.model.diagram import Model

#: A row a configuration, all of one length. An entry of -1 is a window with no new failure.
Sequences = NDArray[np.integer]

_BATCH = 512
_BATCH_BYTES = 16 << 20
# About a second, which is how long Ctrl-C or a time limit may have to wait.
_BATCH_OPERATIONS = 40 * 10**9


class Trial(NamedTuple):
    """`inject` is in steps from the start of a window."""

    inject: int
    seed: int


class Timing(NamedTuple):
    """`window` is in steps, and `step` in seconds."""

    step: float
    window: int
    trials: tuple[Trial, ...]

    def injection(self, failure: int, trial: Trial) -> int:
        """The tick of a sequence's failure, counted from 0."""
        return failure * self.window + trial.inject

    def end(self, failures: int) -> int:
        """The tick after the last that is judged."""
        return max(failures, 1) * self.window + 1


def _bare(metric: Metric) -> Metric:
    """Limits are worked out by the caller and models are compiled, so neither travels."""
    bare = copy.copy(metric)
    compiled = isinstance(metric.reference, Model | tuple)
    normalise(bare, limit=None, reference="a reference model" if compiled else metric.reference)
    return bare


def _lanes_within(budget: int, each: int) -> int:
    return max(1, budget // (LANES * each)) * LANES


class Simulator:
    """All that a worker needs. It holds no block, so it is small to send."""

    def __init__(
        self, traced: Trace, events: Events, metrics: Sequence[Metric], timing: Timing
    ) -> None:
        self.events, self.timing = events, timing
        self.system = instrument(traced, metrics, timing.step)
        self.metrics = [_bare(metric) for metric in metrics]
        program = self.system.programs.lanes
        layout = Layout(program)
        work = len(program.nodes) * timing.window * len(timing.trials)
        #: How many sequences make a good call of `judge`.
        self.batch = min(
            _BATCH,
            _lanes_within(_BATCH_BYTES, 8 * layout.size),
            _lanes_within(_BATCH_OPERATIONS, work),
        )
        # Where in the state an infinity or a NaN means that a requirement cannot be judged.
        required = [k for k, metric in enumerate(metrics) if metric.limit is not None]
        poisons = [self.system.poison, *(self.system.probes[k].poison for k in required)]
        watched = program.cells_among(program.needed(program.writes[cell] for cell in poisons))
        self._finite = layout.holding(cell for cell in watched if not program.cells[cell].alarm)
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_kernel", "_lock")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._kernel: Kernel | None = None
        self._lock = threading.Lock()

    @property
    def kernel(self) -> Kernel:
        with self._lock:
            self._kernel = self._kernel or Kernel(self.system.programs)
            return self._kernel

    def judge(self, sequences: Sequences, limits: Array) -> Rows:
        """A row for each sequence. `limits` is [sequence, metric], and NaN where there is none."""
        return verdicts.worst([self.attempt(sequences, limits, t) for t in self.timing.trials])

    def attempt(self, sequences: Sequences, limits: Array, trial: Trial) -> Rows:
        """The rows for one trial."""
        if not sequences.shape[1]:
            sequences = np.full((len(sequences), 1), -1)
        states = self._forked(sequences, trial)
        states[:, self.system.accumulators] = 0.0
        for probe, limit in zip(self.system.probes, limits.T, strict=True):
            if probe.limit is not None:
                states[:, probe.limit] = limit
        rows = np.zeros(len(sequences), verdicts.row_type(len(self.metrics)))
        rows["limits"] = limits
        self._measure(states, rows, sequences.shape[1], trial)
        self._decide(states, rows)
        self._refuse_stiffness(states, rows, sequences, trial)
        return rows

    def history(self, sequence: Sequence[int], trial: Trial, kernel: Kernel | None = None) -> Array:
        """What a kernel records, as [signal, tick], in one run from time zero."""
        kernel = kernel or self.kernel
        state = kernel.initial[None].copy()
        ticks = [0, *(self.timing.injection(k, trial) for k in range(len(sequence)))]
        ticks.append(self.timing.end(len(sequence)))
        pieces = []
        for count in range(len(sequence) + 1):
            self._inject(state, np.array([sequence[:count]], dtype=int))
            start, stop = ticks[count : count + 2]
            pieces.append(kernel.advance(state, start, stop, trial.seed, record=True)[0])
        return np.hstack(pieces)

    def _inject(self, states: Array, sequences: Sequences) -> None:
        states[:, : len(self.events.modes)] = self.events.modes_after(sequences)

    def _forked(self, sequences: Sequences, trial: Trial) -> Array:
        """The states at the last injection. Neighbours that share a prefix share its run."""
        states, tick = self.kernel.initial[None].copy(), 0
        parents = np.zeros(len(sequences), dtype=int)
        for depth in range(sequences.shape[1]):
            start, tick = tick, self.timing.injection(depth, trial)
            self.kernel.advance(states, start, tick, trial.seed)
            prefixes = sequences[:, : depth + 1]
            new = np.append(True, (prefixes[1:] != prefixes[:-1]).any(axis=1))
            states, parents = states[parents[new]], np.cumsum(new) - 1
            self._inject(states, prefixes[new])
        return states if len(states) == len(parents) else states[parents]

    def _measure(self, states: Array, rows: Rows, failures: int, trial: Trial) -> None:
        start, stop = self.timing.injection(failures - 1, trial), self.timing.end(failures)
        sampled = [k for k, metric in enumerate(self.metrics) if not isinstance(metric, Streaming)]
        if sampled:
            time = np.arange(trial.inject, self.timing.window + 1, dtype=float) * self.timing.step
            batch = _lanes_within(_BATCH_BYTES, 16 * len(self.metrics) * len(time))
            for first in range(0, len(states), batch):
                own = states[first : first + batch]
                records = self.kernel.advance(own, start, stop, trial.seed, record=True)
                for row, record in zip(rows["values"][first:], records, strict=False):
                    for k in sampled:
                        row[k] = _sampled(self.metrics[k], time, record[2 * k : 2 * k + 2])
        else:
            self.kernel.advance(states, start, stop, trial.seed)
        for k, (metric, probe) in enumerate(zip(self.metrics, self.system.probes, strict=True)):
            if isinstance(metric, Streaming):
                values = metric._finish(states[:, probe.kept].T, stop - start - 1)
                spoilt = ~np.isfinite(states[:, probe.poison]) & np.isfinite(values)
                rows["values"][:, k] = np.where(spoilt, np.nan, values)

    def _decide(self, states: Array, rows: Rows) -> None:
        fractions = verdicts.fractions(rows, [metric.at_least for metric in self.metrics])
        times = np.full(fractions.shape, np.inf)
        for k, probe in enumerate(self.system.probes):
            if probe.within is not None:
                passed = states[:, probe.kept[0]] > states[:, probe.limit]
                times[passed, k] = states[passed, probe.within] * self.timing.step
        first = times.min(axis=1)
        missed = np.where(first < np.inf, times.argmin(axis=1), fractions.argmax(axis=1))
        broken = (~np.isfinite(states) & self._finite).any(axis=1)
        rows["severity"] = np.where(broken, np.inf, fractions.max(axis=1))
        missed = np.where(verdicts.failed(rows), missed, verdicts.NOTHING)
        rows["missed"] = np.where(broken, verdicts.OVERFLOW, missed)
        rows["missed_after"] = np.where(first < np.inf, first, np.nan)

    def _refuse_stiffness(
        self, states: Array, rows: Rows, sequences: Sequences, trial: Trial
    ) -> None:
        """A run that has already missed a limit may go on to turn stiff: its verdict stands."""
        step = self.timing.step
        injection = self.timing.injection(sequences.shape[1] - 1, trial)
        missed = injection + np.nan_to_num(rows["missed_after"] / step, nan=np.inf, posinf=np.inf)
        for block, register in self.system.alarms:
            for row in np.flatnonzero(states[:, register] < missed)[:1]:
                raise InputError(
                    f"Block {block!r} is too stiff for a step of {step:g} s, from "
                    f"{states[row, register] * step:g} s in {self.events.write(sequences[row])!r}, "
                    "so its simulation cannot be trusted. Shorten the step, or raise the block's "
                    "`substeps`."
                )


def _sampled(metric: Metric, time: Array, record: Array) -> float:
    if not np.isfinite(record).all():
        return np.nan
    with np.errstate(all="ignore"):
        value = metric.measure(time.copy(), *record.copy())
    if np.size(value) != 1 or np.asarray(value).dtype.kind not in "fiub":
        raise InputError(f"The metric {metric.name!r} gave {value!r}. Return one number.")
    return float(np.asarray(value).item())
