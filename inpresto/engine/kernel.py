"""A compiled program, and the arrays that it steps."""

import threading
from collections import OrderedDict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from inpresto.compiler.jit import MachineCode
from inpresto.compiler.program import Split
from inpresto.compiler.schedule import Layout

Array = NDArray[np.float64]

LANES = 8
_PAGE_ROWS = 2048
_TAPE_BYTES = 128 << 20
_CACHE_LINE = 64


def _aligned(shape: tuple[int, ...]) -> Array:
    size = int(np.prod(shape))
    spare = np.empty(size + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[skip : skip + size].reshape(shape)


class Kernel:
    """Safe to share between threads."""

    def __init__(self, programs: Split, lanes: int = LANES) -> None:
        self.code, self.lanes = MachineCode(programs, lanes), lanes
        self.initial = Layout(programs.lanes).initial
        self._signals, self._columns = len(programs.lanes.recorded), len(programs.tape.recorded)
        self._tape_initial = Layout(programs.tape).initial
        self._pages: OrderedDict[tuple[int, int], tuple[Array, Array]] = OrderedDict()
        page_bytes = 8 * (_PAGE_ROWS * self._columns + len(self._tape_initial)) + 1024
        self._most_pages = max(2, _TAPE_BYTES // page_bytes)
        self._lock = threading.Lock()

    def advance(
        self, states: Array, start: int, stop: int, seed: int, record: bool = False
    ) -> Array:
        """Take each row of `states`, in place, from tick `start` to tick `stop`.

        Returns the recorded signals as [row, signal, step], with no steps unless `record`.
        """
        count, size = states.shape
        groups = -(-count // self.lanes)
        packed = _aligned((groups, size, self.lanes))
        # Lanes that are left over repeat the last row, so that they wake no other mode.
        packed[-1] = states[-1, :, None]
        slices = [
            (states[lane :: self.lanes], packed[: len(states[lane :: self.lanes]), :, lane])
            for lane in range(self.lanes)
        ]
        for rows, lane in slices:
            lane[...] = rows
        steps = stop - start if record else 0
        kept = np.empty((steps, groups, self._signals, self.lanes))
        for first, tape in self._tape(start, stop, seed):
            into = kept[first - start :].ctypes.data if record else None
            self.code.lanes(
                packed.ctypes.data, groups, tape.ctypes.data, first, len(tape), into, seed
            )
        for rows, lane in slices:
            rows[...] = lane
        return kept.transpose(1, 3, 2, 0).reshape(groups * self.lanes, self._signals, steps)[:count]

    def _tape(self, start: int, stop: int, seed: int) -> Iterator[tuple[int, Array]]:
        while start < stop:
            page, row = divmod(start, _PAGE_ROWS)
            with self._lock:
                rows = self._page(seed, page)[row : row + stop - start]
            yield start, rows
            start += len(rows)

    def _page(self, seed: int, page: int) -> Array:
        """Each page keeps the state that it ends in, from which the next one is computed."""
        known = next((n for n in range(page, -1, -1) if (seed, n) in self._pages), -1)
        state = self._pages[seed, known][1] if known >= 0 else self._tape_initial
        for number in range(known + 1, page + 1):
            rows, state = np.empty((_PAGE_ROWS, self._columns)), state.copy()
            first = number * _PAGE_ROWS
            self.code.tape(state.ctypes.data, 1, None, first, _PAGE_ROWS, rows.ctypes.data, seed)
            self._pages[seed, number] = rows, state
            if len(self._pages) > self._most_pages:
                self._pages.popitem(last=False)
        self._pages.move_to_end((seed, page))
        return self._pages[seed, page][0]
