"""Which alarms each state raises, and which failures stay hidden."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from inpresto.core.errors import InputError, checked_name, listed
from inpresto.engine.tally import marked
from inpresto.results.record import Record
from inpresto.safety.parts import Flags, Parts
from inpresto.safety.policy import Maintenance
from inpresto.search.states import States
from inpresto.search.tree import Tree


def checked_alarms(alarms: Mapping[str, Sequence[str]] | None) -> dict[str, tuple[str, ...]]:
    if not isinstance(alarms := {} if alarms is None else alarms, Mapping):
        raise InputError(f"The alarms are {alarms!r}. Give {{signal: [parts that it names]}}.")
    return {
        checked_name(signal, "an alarm"): tuple(
            checked_name(name, f"a part of the alarm {signal!r}") for name in listed(names, str)
        )
        for signal, names in alarms.items()
    }


def false_alarms(tree: Tree, signals: Sequence[str]) -> list[str]:
    return [
        f"{signal!r} is a false alarm: it is raised in the failure-free run. It therefore counts "
        "as detecting nothing. Widen its threshold, or remove it from `alarms`."
        for signal, when in zip(signals, tree.rows["alarmed"][0] if signals else (), strict=True)
        if not np.isnan(when)
    ]


class Detection:
    """`states` must be divided by their marks.

    `met[state, condition]` is for the conditions that have limits of their own. In
    `raised[state, alarm]`, a false alarm is never raised. `names[alarm, slot]` says what each gets
    replaced.
    """

    def __init__(self, record: Record, states: States, maintenance: Maintenance | None) -> None:
        self.record, self.states, self.parts = record, states, Parts(record.tree.events)
        self.limited = list(dict.fromkeys(m.condition for m in record.metrics if m.condition))
        rows = record.tree.rows
        self.met, self.raised = marked(rows, len(self.limited), (states.row, states.trial))
        if record.alarms:
            self.raised &= np.isnan(rows["alarmed"][0])
        names = [self.parts.named(own, "An alarm") for own in record.alarms.values()]
        self.names = np.array(names, dtype=bool).reshape(len(names), len(self.parts))
        self.routine = maintenance._routine(self.parts) if maintenance else self.parts.named((), "")

    @cached_property
    def evident(self) -> Flags:
        """For each state, whether its last failure is declared evident."""
        events = self.record.tree.event[self.states.row]
        return np.append(self.parts.mended(self.routine), False)[events]

    @cached_property
    def hidden(self) -> Flags:
        """The states of single failures that are survived, raise no alarm and are not evident."""
        single = self.record.tree.depth[self.states.row] == 1
        return single & ~self.states.failed & ~self.raised.any(axis=1) & ~self.evident

    def unsupported(self) -> list[str]:
        """Survived single failures that are declared evident, though no alarm names them."""
        tree, states = self.record.tree, self.states
        own = np.flatnonzero((tree.depth[states.row] == 1) & ~states.failed & self.evident)
        events = tree.event[states.row[own]]
        named = self.parts.mended(self.raised[own] @ self.names)[np.arange(len(own)), events]
        return [tree.events.labels[event] for event in np.unique(events[~named])]
