"""Transient solution of a sparse chain by uniformisation.

Every term is non-negative, so each probability keeps its relative accuracy, however small.
The cost grows with (largest exit rate) x (time).
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

#: The pace over the fastest exit. It keeps 1 - exit/pace clear of cancellation.
MARGIN = 1.0625
_EPSILON = 1e-16


def poisson(mean: float) -> NDArray[np.float64]:
    """Poisson weights out to where they underflow, built from the mode so that none overflows."""
    mode = int(mean)
    last = mode + 200 + int(40 * math.sqrt(mean))
    above = np.cumprod(mean / np.arange(mode + 1, last + 1))
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    weights = np.concatenate([below, [1.0], above])
    return weights / weights.sum()


def tails(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sum of the weights after each, added from the far end so that none is lost."""
    return np.append(np.cumsum(weights[::-1])[::-1][1:], 0.0)


class Uniformised:
    """A chain given by its off-diagonal `rates[source, target]`, ready to be advanced."""

    def __init__(self, rates: sparse.sparray) -> None:
        exits = np.asarray(rates.sum(axis=1)).ravel()
        self.pace = MARGIN * float(exits.max(initial=0.0))
        if self.pace > 0:
            stay = sparse.diags_array(1 - exits / self.pace)
            self.jump = sparse.csr_array(rates.T / self.pace + stay)

    def advance(
        self, start: NDArray[np.float64], hours: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each state's probability after `hours`, and the expected hours spent in it."""
        if self.pace * hours == 0 or not start.any():
            return start.copy(), start * hours
        weights = poisson(self.pace * hours)
        end, sojourn = np.zeros_like(start), np.zeros_like(start)
        term, reached, mass = start, 0, start.sum()
        for weight, tail in zip(weights, tails(weights), strict=True):
            end += weight * term
            sojourn += tail * term
            if tail < _EPSILON:
                # Stop once no new state appears and the rest cannot move the smallest one.
                seen = end[end > 0]
                if seen.size == reached and tail * mass <= _EPSILON * seen.min(initial=mass):
                    break
                reached = seen.size
            term = self.jump @ term
        return end, sojourn / self.pace
