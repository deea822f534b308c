"""What the names in a maintenance policy stand for."""

from collections.abc import Callable, Iterable
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from inpresto.core.errors import InputError, fold, nearest
from inpresto.core.events import Events

Flags = NDArray[np.bool_]


class Parts:
    """Each mode of each component has a *slot*, and so has each common cause.

    `first` gives each component's first slot, and `slot` that of each event.
    """

    def __init__(self, events: Events) -> None:
        pairs = [(name, mode) for name, modes in events.modes.items() for mode in modes]
        self._pairs = pairs + [(event.component, event.mode) for event in events if event.effects]
        self.first = np.array([0, *accumulate(map(len, events.modes.values()))][:-1], dtype=int)
        slots = {pair: slot for slot, pair in enumerate(self._pairs)}
        self.slot = np.array([slots[event.component, event.mode] for event in events], dtype=int)
        self._events = events

    def __len__(self) -> int:
        return len(self._pairs)

    def named(self, names: Iterable[str], where: str) -> Flags:
        """The slots of some components, modes, or subsystems with all that is in them."""
        chosen = np.zeros(len(self), dtype=bool)
        for name in names:
            own = self._matching(name, str)
            own = own if own.any() else self._matching(name, fold)
            if not own.any():
                known = [*dict(self._pairs), *map(":".join, self._pairs)]
                raise InputError(
                    f"{where} names {name!r}, which is not a component with failure modes, nor "
                    f"one of its modes. {nearest(name, known)}"
                )
            chosen |= own
        return chosen

    def mended(self, slots: Flags) -> Flags:
        """[..., event]: whether nothing is left of it alone once `slots` are repaired."""
        mended = slots[..., self.slot]
        for number, event in enumerate(self._events):
            if event.effects:
                effects = [self._pairs.index(pair) for pair in event.effects]
                mended[..., number] |= slots[..., effects].all(axis=-1)
        return mended

    def _matching(self, name: str, form: Callable[[str], str]) -> Flags:
        text = form(name)
        return np.array(
            [
                text in (form(part), form(f"{part}:{mode}"))
                or form(part).startswith((f"{text}/", f"{text}[", f"{text}."))
                for part, mode in self._pairs
            ],
            dtype=bool,
        )
