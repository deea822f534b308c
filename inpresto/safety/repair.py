"""The state that is left when some parts are repaired."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from inpresto.results.patterns import Paths
from inpresto.safety.alarms import Detection
from inpresto.safety.parts import Flags
from inpresto.search.states import Indices


class Repairs:
    """Repair deletes failures from a sequence and keeps the order of the rest.

    A component is repaired whole, if its present mode is among those looked for.
    """

    def __init__(self, detection: Detection) -> None:
        self._detection, self._tree = detection, detection.record.tree
        self._paths, self._known = Paths(self._tree), dict[bytes, sparse.csr_array]()
        self._alive = np.flatnonzero(~detection.states.failed)
        self._sequences = self._tree.sequences[detection.states.row[self._alive]]
        self._modes = self._tree.events.modes_after(self._sequences)

    def moves(self, slots: Flags) -> sparse.csr_array:
        """[state, state]: where each living state goes, if `slots` are looked for besides alarms.

        The last column is for what was never simulated.
        """
        if (key := slots.tobytes()) not in self._known:
            states, size = self._detection.states, len(self._detection.states.row)
            rest = np.full(size + 1, -1)
            rest[self._alive] = self._rest(slots)
            # Each trial stays the same trial, so that a drawn size stays the same size.
            rows, trials = np.nonzero(np.append(~states.failed, False)[states.of])
            sources = states.of[rows, trials]
            targets = np.where(rest[sources] < 0, -1, states.of[rest[sources], trials])
            places = sources, np.where(targets < 0, size, targets)
            self._known[key] = sparse.csr_array(
                (1 / states.size[sources], places), (size, size + 1)
            )
        return self._known[key]

    def without_redraws(self, slots: Flags) -> sparse.csr_array:
        """As `moves`, but what would lose track of a drawn size leads to the unknown instead.

        A state stands for all its trials alike. A repair may lead only some of them into it, and
        then what the repaired failure had shown of the others' sizes is forgotten.
        """
        moves, states = self.moves(slots).tocoo(), self._detection.states
        events, sizes = self._tree.events, self._detection.record.trials.sizes
        drawn = [
            any(label in sizes for label in events.present([event])) for event in range(len(events))
        ]
        sized = np.append(drawn, False)[self._tree.sequences[states.row]].any(axis=1)
        whole = np.append(states.size * sized, 0)[moves.col]
        partly = moves.data * states.size[moves.row] < whole - 0.5
        places = moves.row, np.where(partly, len(states.row), moves.col)
        return sparse.csr_array((moves.data, places), moves.shape)

    def _rest(self, slots: Flags) -> Indices:
        """The row of what is left of each living state, or -1."""
        events, parts = self._tree.events, self._detection.parts
        rows = np.zeros(len(self._alive), dtype=np.intp)
        own = {(e.component, e.mode): n for n, e in enumerate(events) if not e.effects}
        columns = list(events.modes)
        components = np.array(
            [-1 if e.effects else columns.index(e.component) for e in events] + [-1]
        )

        def keep(which: Indices, following: NDArray[np.integer] | int) -> None:
            following = np.broadcast_to(following, len(which))
            rows[which] = np.where(rows[which] < 0, -1, self._paths.child(rows[which], following))

        def repaired(which: Indices, component: Indices | int) -> Flags:
            present = parts.first[component] + self._modes[which, component] - 1
            return self._sought(slots, which, present)

        for position in self._sequences.T:
            plain = np.flatnonzero(components[position] >= 0)
            plain = plain[~repaired(plain, components[position[plain]])]
            keep(plain, position[plain])
            for cause in (number for number, event in enumerate(events) if event.effects):
                which = np.flatnonzero(position == cause)
                which = which[~self._sought(slots, which, parts.slot[cause])]
                left = [~repaired(which, columns.index(c)) for c, _ in events[cause].effects]
                untouched = np.all(left, axis=0)
                keep(which[untouched], cause)
                # What is left of a common cause counts as the components' own failures.
                for effect, remains in zip(events[cause].effects, left, strict=True):
                    keep(which[remains & ~untouched], own.get(effect, -1))
        return rows

    def _sought(self, slots: Flags, which: Indices, slot: Indices) -> Flags:
        raised = self._detection.raised[self._alive[which]]
        return slots[slot] | (raised & self._detection.names[:, slot].T).any(axis=1)
