"""The expected number of failed flights in a life, with repairs between flights."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from inpresto.markov.hazards import Array, Hazard
from inpresto.markov.uniformisation import MARGIN, tails
from inpresto.results.top_event import Bounds, TopEvent
from inpresto.safety.alarms import Detection
from inpresto.safety.flights import Flights, flights
from inpresto.safety.parts import Flags
from inpresto.safety.policy import Maintenance
from inpresto.safety.repair import Repairs
from inpresto.search.states import Indices

#: With no more states than this carried between flights, matrices are dense, and squared.
_DENSE = 120
#: Beyond those that are likely, so that the rarest states keep their accuracy.
_MORE_JUMPS = 24


class Counts(NamedTuple):
    """By state, the expected flights that end in the top event there, and the most that may.

    `unknown` is for what follows a state beyond the tree: by truncation, or by a repair.
    """

    known: Array
    unknown: Array


class Life:
    """A flight that ends in the `top` event, or fails, is followed by a new system."""

    def __init__(
        self, top: TopEvent, detection: Detection, repairs: Repairs, maintenance: Maintenance
    ) -> None:
        self.top, self.maintenance = top, maintenance
        self._detection, self._repairs = detection, repairs
        self._moves: dict[tuple[bytes, bool], sparse.csr_array] = {}
        self._steps: dict[object, _Steps] = {}

    @cached_property
    def flights(self) -> Flights:
        return flights(self.top, self.top.record.rates, self.maintenance.flight_hours)

    @cached_property
    def counts(self) -> Counts:
        return self._solved(self.flights, self.maintenance._periods)

    @cached_property
    def _error(self) -> float:
        """A share of the result, by which the bounds are widened for two approximations.

        For holding rates that vary, it is what a coarser life changes. For drawing a carried size
        again after a repair, it is all that follows from that.
        """
        record, periods, others = self.top.record, self.maintenance._periods, []
        if not (known := self.counts.known.sum()):
            return 0.0
        if not self.top.chain.constant:
            coarse = flights(self.top, record.rates, self.maintenance.flight_hours, coarseness=2)
            others.append(self._solved(coarse, periods))
        if record.trials.sizes:
            others.append(self._solved(self.flights, periods, redraws=False))
        return sum(abs(own.known.sum() / known - 1) for own in others)

    def per_hour(self, periods: Mapping[str, int] | None = None) -> Bounds:
        """`periods` gives other inspection intervals, in flights."""
        counts = self.counts if periods is None else self._solved(self.flights, periods)
        known, total = counts.known.sum(), counts.known.sum() + counts.unknown.sum()
        ends = (
            known * max(1 - self._error, 0),
            min(total * (1 + self._error), len(self.flights.kinds)),
        )
        return Bounds(*(float(end / self.top.record.mission_hours) for end in ends))

    def with_rates(self, rates: Sequence[Hazard]) -> Counts:
        """Rates that vary are followed less closely, to within about 1%."""
        own = flights(self.top, rates, self.maintenance.flight_hours, coarseness=8)
        return self._solved(own, self.maintenance._periods)

    def _solved(self, life: Flights, periods: Mapping[str, int], redraws: bool = True) -> Counts:
        due, slots = self._schedule(len(life.kinds), periods)
        key, size = (redraws, *(own.tobytes() for own in slots)), len(self.top.ends)
        # A search for an interval solves one life many times, with the same few repairs.
        known = self._steps if life is self.flights else {}
        if key not in known:
            known[key] = _Steps(life.matrices, [self._after_flight(own, redraws) for own in slots])
        steps = known[key]
        cycle = math.lcm(*(own for own in periods.values() if own < len(due)))
        started = steps.occupancy(life.kinds, due, cycle)
        ended, entered, further = np.zeros(2 * size), np.zeros(2 * size), 0.0
        for (kind, move), occupancy in started.items():
            own = steps.flights[kind].T @ occupancy[:-1]
            ended, entered = ended + own, entered + own * steps.lost[move]
            # What is unknown may fail once, and again each time that a new system meets a failure.
            further += occupancy[-1] * life.departures[kind]
        entered *= 1 + further / entered.sum() if entered.any() else 1
        return Counts(ended[:size] * self.top.counted, entered[:size] + entered[size:])

    def _schedule(self, count: int, periods: Mapping[str, int]) -> tuple[Indices, list[Flags]]:
        """For each flight, the number of the set of slots that is looked for after it."""
        parts, due = self._detection.parts, np.zeros(count, dtype=np.intp)
        slots = [parts.named(self.maintenance.evident, "`evident`")]
        for period in sorted({own for own in periods.values() if own < count}):
            more = parts.named([name for name in periods if periods[name] == period], "A policy")
            before, which = np.unique(due[period - 1 :: period], return_inverse=True)
            due[period - 1 :: period] = len(slots) + which
            slots += [slots[number] | more for number in before]
        used, due = np.unique(due, return_inverse=True)
        return due, [slots[number] for number in used]

    def _after_flight(self, slots: Flags, redraws: bool) -> sparse.csr_array:
        """[state or its way out of the tree, state or the unknown]."""
        if (key := (slots.tobytes(), redraws)) not in self._moves:
            ends, size = self.top.ends, len(self.top.ends)
            repair = self._repairs.moves if redraws else self._repairs.without_redraws
            moves = repair(slots).tocoo()
            kept, lost = ~ends[moves.row], np.flatnonzero(ends)
            # A repair may unmask a state in which the top event holds already.
            targets = np.where(np.append(ends, True)[moves.col], size, moves.col)
            rows = np.concatenate([moves.row[kept], lost, np.arange(size, 2 * size)])
            columns = np.concatenate([targets[kept], 0 * lost, np.full(size, size)])
            shares = np.append(moves.data[kept], np.ones(len(lost) + size))
            self._moves[key] = sparse.csr_array((shares, (rows, columns)), (2 * size, size + 1))
        return self._moves[key]


class _Steps:
    """From the start of one flight to the start of the next, among the states that are carried."""

    def __init__(self, matrices: list[sparse.csr_array], moves: list[sparse.csr_array]) -> None:
        self._moves, unknown = moves, moves[0].shape[1] - 1
        # Only these are ever found between flights. The last is the unknown.
        self._carried = np.unique(np.concatenate([[0, unknown], *(own.indices for own in moves)]))
        self.flights = [matrix[self._carried[:-1]] for matrix in matrices]
        #: For each repair, the share of each state that it leads into the unknown.
        self.lost = [own[:, [unknown]].toarray()[:, 0] for own in moves]
        self._powers: dict[tuple[int, int], list[tuple[Any, Any]]] = {}

    def occupancy(self, kinds: Indices, due: Indices, cycle: int) -> dict[tuple[int, int], Array]:
        """By kind of flight and repair after it: the expected flights that start in each state."""
        total: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(len(self._carried)))
        now, done = np.eye(1, len(self._carried))[0], 0
        if (repeats := int((kinds == kinds[0]).cumprod().sum()) // cycle) > 1:
            now, done = self._through(now, kinds[:cycle], due[:cycle], total), cycle
            if not now[1:-1].any():
                # Inspections have left all as new, so each cycle is the first again.
                known = now[0] ** np.arange(repeats + 1)
                unknown = now[-1] * np.append(0.0, np.cumsum(known))
                for (_, move), own in total.items():
                    own *= known[:-1].sum()
                    own[-1] += unknown[:repeats].sum() * (due[:cycle] == move).sum()
                now[0], now[-1], done = known[-1], unknown[repeats], repeats * cycle
        self._through(now, kinds[done:], due[done:], total)
        return total

    def _through(
        self, now: Array, kinds: Indices, due: Indices, total: dict[tuple[int, int], Array]
    ) -> Array:
        changes = np.flatnonzero(np.diff(kinds, prepend=-1) | np.diff(due, prepend=-1))
        for first, last in pairwise([*changes.tolist(), len(kinds)]):
            key, count = (int(kinds[first]), int(due[first])), last - first
            own, step = total[key], self._power(key, 0)[0]
            if len(now) > _DENSE or count < 8:
                now = _repeated(step, now, count, own)
                continue
            for bit in (bit for bit in range(count.bit_length()) if count >> bit & 1):
                power, partial = self._power(key, bit)
                own += partial @ now if bit else now
                now = power @ now
        return now

    def _power(self, key: tuple[int, int], bit: int) -> tuple[Any, Any]:
        """The transposed matrix of 2^bit flights, and the sum of all lower powers."""
        if key not in self._powers:
            size = len(self._carried)
            known = (self.flights[key[0]] @ self._moves[key[1]])[:, self._carried]
            step = sparse.vstack([known, sparse.eye_array(1, size, k=size - 1)]).T.tocsr()
            self._powers[key] = [(step, None) if size > _DENSE else (step.toarray(), np.eye(size))]
        powers = self._powers[key]
        while len(powers) <= bit:
            power, partial = powers[-1]
            powers.append((power @ power, partial + power @ partial))
        return powers[bit]


def _repeated(step: Any, now: Array, count: int, total: Array) -> Array:
    """`now` after `count` steps. It adds to `total` what that is before each of them.

    If every state is seldom left, a step is a rare jump with the chance q. The number of jumps is
    then binomial, and far smaller than that of the steps.
    """
    chance = MARGIN * (1 - step.diagonal().min()) if count > _MORE_JUMPS else 1.0
    jumps = int(count * chance + 8 * math.sqrt(count * chance)) + _MORE_JUMPS
    if not 0 < chance < 0.1 or jumps > min(count, 500):
        for _ in range(count):
            total += now
            now = step @ now
        return now
    ratios = (count - np.arange(jumps)) / np.arange(1, jumps + 1) * chance / (1 - chance)
    weights = math.exp(count * math.log1p(-chance)) * np.cumprod(np.append(1.0, ratios))
    jump, after = (step - (1 - chance) * sparse.eye_array(len(now))) / chance, np.zeros_like(now)
    for weight, tail in zip(weights, tails(weights), strict=True):
        after += weight * now
        total += tail / chance * now
        now = jump @ now
    return after
