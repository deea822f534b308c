"""State-space form of a linear system, however it was given."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpresto._errors import InputError


class Realisation(NamedTuple):
    a: NDArray[np.float64]
    b: NDArray[np.float64]
    c: NDArray[np.float64]
    d: NDArray[np.float64]


def _observable(numerator: Any, denominator: Any) -> Realisation:
    """Observable canonical form, in which the first state is the output less the direct term."""
    top, bottom = (
        np.trim_zeros(np.array(p, float, ndmin=1), "f") for p in (numerator, denominator)
    )
    if bottom.size == 0:
        raise InputError("The transfer function's denominator is zero. Give one that is not.")
    if top.size > bottom.size:
        raise InputError(
            "The transfer function is improper (more zeros than poles), so it cannot be "
            "simulated. Add a fast pole: write s / (0.01 s + 1) for s, say."
        )
    order = bottom.size - 1
    top, bottom = np.pad(top, (bottom.size - top.size, 0)) / bottom[0], bottom / bottom[0]
    a = np.eye(order, k=1)
    a[:, :1] = -bottom[1:, None]
    b = (top[1:] - top[0] * bottom[1:])[:, None]
    return Realisation(a, b, np.eye(1, order), top[:1, None])


def _from_transfer_matrix(numerators: Any, denominators: Any) -> Realisation:
    entries = {
        (row, column): _observable(numerator, denominators[row][column])
        for row, line in enumerate(numerators)
        for column, numerator in enumerate(line)
    }
    order = sum(len(entry.a) for entry in entries.values())
    outputs, inputs = len(numerators), len(numerators[0])
    shapes = [(order, order), (order, inputs), (outputs, order), (outputs, inputs)]
    a, b, c, d = map(np.zeros, shapes)
    first = 0
    for (row, column), entry in entries.items():
        own = slice(first, first := first + len(entry.a))
        a[own, own], b[own, column], c[row, own] = entry.a, entry.b[:, 0], entry.c[0]
        d[row, column] = entry.d[0, 0]
    return Realisation(a, b, c, d)


def _from_matrices(*matrices: Any) -> Realisation:
    a, b, c, d = (np.array(matrix, float, ndmin=2) for matrix in matrices)
    if d.size == 1 and not d.any():
        d = np.zeros((len(c), b.shape[1]))
    order = len(a)
    if (a.shape[1], len(b), c.shape[1], d.shape) != (order, order, order, (len(c), b.shape[1])):
        raise InputError(
            f"The matrices have shapes {a.shape}, {b.shape}, {c.shape} and {d.shape}. "
            "Give A as n x n, B as n x inputs, C as outputs x n and D as outputs x inputs."
        )
    return Realisation(a, b, c, d)


def realise(system: Any) -> Realisation:
    # Duck typing spares the import of python-control, which takes longer than most runs.
    if isinstance(system, tuple) and len(system) == 2:
        realisation = _observable(*system)
    elif isinstance(system, tuple) and len(system) == 4:
        realisation = _from_matrices(*system)
    elif hasattr(system, "input_labels") and hasattr(system, "A"):
        realisation = _from_matrices(system.A, system.B, system.C, system.D)
    elif hasattr(system, "input_labels") and hasattr(system, "den"):
        realisation = _from_transfer_matrix(system.num, system.den)
    else:
        raise InputError(
            f"Linear cannot use a {type(system).__name__}. Give a python-control transfer "
            "function or state-space system, (numerator, denominator) or (A, B, C, D). "
            "For nonlinear dynamics use blocks.Nonlinear."
        )
    if not all(np.isfinite(matrix).all() for matrix in realisation):
        raise InputError("The linear system has a NaN or infinite coefficient. Give finite ones.")
    return realisation
