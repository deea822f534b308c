"""State-space form of a linear system, however it was given, and its exact discrete form."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpresto.core.errors import InputError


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


def _refuse_hidden_growth(entries: dict[tuple[int, int], Realisation], discrete: bool) -> None:
    """Each entry has its own states, so no controller could hold two copies of an unstable pole."""
    poles = {place: np.linalg.eigvals(entry.a) for place, entry in entries.items()}
    growing = {k: p[(abs(p) - 1 if discrete else p.real) > 1e-7] for k, p in poles.items()}
    for (first, own), (second, other) in combinations(growing.items(), 2):
        in_line = first[0] == second[0] or first[1] == second[1]
        if in_line and np.isclose(own[:, None], other, rtol=1e-4).any():
            raise InputError(
                "Entries of the transfer matrix share an unstable pole, which would be simulated "
                "twice. Give the system in state-space form."
            )


def _from_transfer_matrix(numerators: Any, denominators: Any, discrete: bool) -> Realisation:
    entries = {
        (row, column): _observable(numerator, denominators[row][column])
        for row, line in enumerate(numerators)
        for column, numerator in enumerate(line)
    }
    _refuse_hidden_growth(entries, discrete)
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


def is_transfer_function(system: Any) -> bool:
    return len(system) == 2 if isinstance(system, tuple) else not hasattr(system, "A")


def held(a: NDArray[np.float64], b: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    """[A B] of the discrete system that is exact for an input held over the step."""
    from scipy.linalg import expm, matrix_balance

    # A fast filter's coefficients span dozens of decades; scaling by powers of two loses nothing.
    balanced, (scale, _) = matrix_balance(a, permute=False, separate=True)
    driven = step * b / scale[:, None]
    size = np.ldexp(1.0, np.frexp(abs(driven).max(axis=0))[1])
    joint = np.pad(np.hstack([step * balanced, driven / size]), ((0, len(size)), (0, 0)))
    return expm(joint)[: len(a)] * scale[:, None] * np.append(1 / scale, size)


def realise(system: Any) -> Realisation:
    # Duck typing spares the import of python-control, which takes longer than most runs.
    if isinstance(system, tuple) and len(system) == 2:
        realisation = _observable(*system)
    elif isinstance(system, tuple) and len(system) == 4:
        realisation = _from_matrices(*system)
    elif hasattr(system, "input_labels") and hasattr(system, "A"):
        realisation = _from_matrices(system.A, system.B, system.C, system.D)
    elif hasattr(system, "input_labels") and hasattr(system, "den"):
        realisation = _from_transfer_matrix(system.num, system.den, bool(system.dt))
    else:
        raise InputError(
            f"Linear cannot use a {type(system).__name__}. Give a python-control transfer "
            "function or state-space system, or one tuple: (numerator, denominator) or "
            "(A, B, C, D). "
            "For nonlinear dynamics use blocks.Nonlinear."
        )
    if not all(np.isfinite(matrix).all() for matrix in realisation):
        raise InputError("The linear system has a NaN or infinite coefficient. Give finite ones.")
    return realisation
