"""Simulate failure sequences and judge them."""

import copy
import math
import threading
import time
from collections.abc import Generator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inpresto.compiler.layout import Layout
from inpresto.compiler.trace import Trace
from inpresto.core.errors import InputError
from inpresto.core.events import Events
from inpresto.core.frozen import normalise
from inpresto.engine import measuring, verdicts
from inpresto.engine.instrument import instrument
from inpresto.engine.kernel import LANES, Array, Kernel
from inpresto.engine.timing import OutOfTime, Timing, Trial
from inpresto.engine.verdicts import Rows
from inpresto.metrics.metric import Metric, Times
from inpresto.model.diagram import Diagram

#: A row a configuration, all of one length. An entry of -1 is a window with no new failure.
Sequences = NDArray[np.integer]

_BATCH = 512
_BATCH_BYTES = 16 << 20
# A few seconds, which is the most work that an interruption can lose.
_BATCH_OPERATIONS = 40 * 10**9


def _bare(metric: Metric) -> Metric:
    """Limits are worked out by the caller and models are compiled, so neither travels."""
    bare = copy.copy(metric)
    reference = "a reference model" if metric._reference_model else metric.reference
    normalise(bare, limit=None, reference=reference)
    return bare


def _lanes_within(budget: int, each: int) -> int:
    return max(1, budget // (LANES * each)) * LANES


def too_stiff(block: str, step: float, tick: float, where: str) -> InputError:
    return InputError(
        f"Block {block!r} is too stiff for a step of {step:g} s, from {tick * step:g} s{where}, "
        "so its simulation cannot be trusted. Shorten the step, or raise the block's `substeps`."
    )


class Simulator:
    """All that a worker needs. It holds no block, so it is small to send.

    Once time.monotonic() passes `deadline`, whatever it is simulating ends in `OutOfTime`.
    """

    def __init__(
        self,
        traced: Trace,
        events: Events,
        metrics: Sequence[Metric],
        timing: Timing,
        models: Mapping[Diagram, Trace],
    ) -> None:
        self.events, self.timing = events, timing
        self.system = instrument(traced, metrics, models)
        measuring.check_size(metrics, self.system.probes, timing.window)
        self.metrics = [_bare(metric) for metric in metrics]
        program = self.system.programs.lanes
        layout = Layout(program)
        work = len(program.nodes) * program.pace * timing.window * len(timing.trials)
        #: How many sequences make a good call of `judge`.
        self.batch = min(
            _BATCH,
            _lanes_within(_BATCH_BYTES, 8 * layout.size),
            _lanes_within(_BATCH_OPERATIONS, work),
        )
        # Where in the state an infinity or a NaN means that a requirement cannot be judged.
        required = [k for k, metric in enumerate(metrics) if metric.limit is not None]
        poisons = [self.system.poison, *(p.poison for k in required for p in self.system.probes[k])]
        watched = program.cells_among(program.needed(program.writes[cell] for cell in poisons))
        cells = program.cells
        self._finite = layout.holding(
            c for c in watched if not (cells[c].alarm or cells[c].scratch)
        )
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        local = ("_kernel", "_lock", "deadline")
        return {name: value for name, value in vars(self).items() if name not in local}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._kernel: Kernel | None = None
        self._lock, self.deadline = threading.Lock(), math.inf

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
        return next(self.windows(sequences, limits, trial))

    def windows(
        self, sequences: Sequences, limits: Array, trial: Trial
    ) -> Generator[Rows, NDArray[np.bool_], None]:
        """The rows, then those of each later window, in which nothing more fails.

        Send it which of the last rows to go on with.
        """
        if not sequences.shape[1]:
            sequences = np.full((len(sequences), 1), -1)
        states, window = self._forked(sequences, trial), sequences.shape[1]
        while True:
            # With an injection at 0, a window's first sample is also the last of the one before.
            before = states.copy() if not trial.inject else states
            rows = self._judged(states, limits, window, trial)
            self._refuse_stiffness(
                states, rows, sequences, self.timing.injection(window - 1, trial)
            )
            kept = yield rows
            states, limits, sequences = before[kept], limits[kept], sequences[kept]
            start = self.timing.end(window) if trial.inject else (window - 1) * self.timing.window
            self._advance(states, start, self.timing.injection(window, trial), trial)
            window += 1

    def lifetimes(self, sequences: Sequences, trial: Trial) -> Array:
        """Seconds from the last failure until a judged signal overflows, or to the window's end."""
        states = self._forked(sequences, trial)
        self._judged(states, np.ones((len(states), len(self.metrics))), sequences.shape[1], trial)
        return states[:, self.system.lifetime] * self.timing.step

    def modes(self, sequence: Sequence[int], trial: Trial) -> dict[int, Any]:
        """The mode vector from each injection on."""
        return {
            self.timing.injection(k, trial): self.events.modes_after(np.array([sequence[: k + 1]]))[
                0
            ]
            for k in range(len(sequence))
        }

    def curves(self, sequence: Sequence[int], trial: Trial) -> list[Array]:
        """For each metric, [element, signal or reference, tick] in one run from time zero."""
        ticks = self.timing.end(len(sequence))
        history, _ = self.kernel.history(self.modes(sequence, trial), ticks, trial.seed)
        starts = [own[0].column // 2 for own in self.system.probes]
        return np.split(history.reshape(-1, 2, ticks), starts[1:])

    def _advance(
        self, states: Array, start: int, stop: int, trial: Trial, record: bool = False
    ) -> Array:
        return self.kernel.advance(states, start, stop, trial.seed, record, self._pulse)

    def _pulse(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def _forked(self, sequences: Sequences, trial: Trial) -> Array:
        """The states at the last injection. Neighbours that share a prefix share its run."""
        states, tick = self.kernel.initial[None].copy(), 0
        parents = np.zeros(len(sequences), dtype=int)
        for depth in range(sequences.shape[1]):
            start, tick = tick, self.timing.injection(depth, trial)
            self._advance(states, start, tick, trial)
            prefixes = sequences[:, : depth + 1]
            new = np.append(True, (prefixes[1:] != prefixes[:-1]).any(axis=1))
            states, parents = states[parents[new]], np.cumsum(new) - 1
            states[:, : len(self.events.modes)] = self.events.modes_after(prefixes[new])
        return states if len(states) == len(parents) else states[parents]

    def _judged(self, states: Array, limits: Array, window: int, trial: Trial) -> Rows:
        """Take `states` from the injection in a window, counted from 1, to its end."""
        timing, probes = self.timing, self.system.probes
        states[:, self.system.accumulators] = 0.0
        for own, limit in zip(probes, limits.T, strict=True):
            for probe in own:
                if probe.limit is not None:
                    states[:, probe.limit] = limit
        start, stop = timing.injection(window - 1, trial), timing.end(window)
        rows = np.zeros(len(states), verdicts.row_type(len(self.metrics)))
        rows["limits"] = limits
        rows["values"] = measuring.measured(
            self.metrics,
            probes,
            states,
            Times(trial.inject, timing.window, timing.step),
            lambda own, record: self._advance(own, start, stop, trial, record),
        )
        self._decide(states, rows)
        return rows

    def _decide(self, states: Array, rows: Rows) -> None:
        """Fill in each row's severity, and what it missed first and when."""
        fractions = verdicts.fractions(rows, [metric.at_least for metric in self.metrics])
        ticks = np.full(fractions.shape, np.inf)
        for k, own in enumerate(self.system.probes):
            for probe in own:
                if probe.within is not None:
                    passed = states[:, probe.kept[0]] > states[:, probe.limit]
                    ticks[passed, k] = np.minimum(ticks[passed, k], states[passed, probe.within])
        first = ticks.min(axis=1)
        missed = np.where(first < np.inf, ticks.argmin(axis=1), fractions.argmax(axis=1))
        broken = (~np.isfinite(states) & self._finite).any(axis=1)
        rows["severity"] = np.where(broken, np.inf, fractions.max(axis=1))
        missed = np.where(verdicts.failed(rows), missed, verdicts.NOTHING)
        # The lifetime is counted a step late.
        broke_first = broken & (states[:, self.system.lifetime] <= first + 1)
        rows["missed"] = np.where(broke_first, verdicts.OVERFLOW, missed)
        rows["missed_after"] = np.where(first < np.inf, first * self.timing.step, np.nan)

    def _refuse_stiffness(
        self, states: Array, rows: Rows, sequences: Sequences, injection: int
    ) -> None:
        """A run that has already missed a limit may go on to turn stiff: its verdict stands."""
        step = self.timing.step
        missed = injection + np.nan_to_num(rows["missed_after"] / step, nan=np.inf, posinf=np.inf)
        for block, register in self.system.alarms:
            for row in np.flatnonzero(states[:, register] < missed)[:1]:
                where = f" in {self.events.write(sequences[row])!r}"
                raise too_stiff(block, step, states[row, register], where)
