"""Where a program's cells lie in memory."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from inpresto.compiler.program import Program


class Layout:
    """One configuration's state is a vector: plain cells first, then a ring for each lag.

    Delay lines of one length are interleaved, so that a step touches one stretch of each ring.
    """

    def __init__(self, program: Program) -> None:
        self.widths = Counter(cell.lag for cell in program.cells)
        starts, self.size = {}, 0
        for lag, width in sorted(self.widths.items()):
            starts[lag], self.size = self.size, self.size + lag * width
        self.offsets: list[int] = []
        self._places: list[slice] = []
        self.initial: NDArray[np.float64] = np.zeros(self.size)
        for initial, lag, *_ in program.cells:
            offset, starts[lag] = starts[lag], starts[lag] + 1
            self.offsets.append(offset)
            width = self.widths[lag]
            self._places.append(slice(offset, offset + lag * width, width))
            self.initial[self._places[-1]] = initial

    def holding(self, cells: Iterable[int]) -> NDArray[np.bool_]:
        """Which entries of the vector belong to `cells`."""
        mask = np.zeros(self.size, dtype=bool)
        for cell in cells:
            mask[self._places[cell]] = True
        return mask
