"""Linear algebra that works on terms, where NumPy's would have to branch."""

from typing import Any

import numpy as np

from inpresto.simulink.formulas.terms import array, choose, joined, known, product

_LARGEST = 30


def _is_zero(values: Any) -> bool:
    return all(known(item) and not item for item in values.flat)


def _eliminated(a: Any, b: Any) -> tuple[list[Any], Any]:
    """The rows of [a b] in triangular form, with partial pivoting, and the sign of the swaps."""
    if a.shape[0] != a.shape[1] or len(a) > _LARGEST:
        raise ValueError(f"a matrix of signals must be square, with at most {_LARGEST} rows")
    rows, sign = list(joined([a, b], 1)), 1.0
    for i in range(len(rows)):
        for j in range(i + 1, len(rows)):
            if known(rows[j][i]) and not rows[j][i]:
                continue
            swap = np.abs(rows[j][i]) > np.abs(rows[i][i])
            rows[i], rows[j] = choose(swap, rows[j], rows[i]), choose(swap, rows[i], rows[j])
            sign = choose(swap, -sign, sign)
        for j in range(i + 1, len(rows)):
            if not known(rows[j][i]) or rows[j][i] != 0:
                factor = choose(rows[j][i] == 0, 0.0, rows[j][i] / rows[i][i])
                rows[j] = joined([np.zeros(i + 1), (rows[j] - factor * rows[i])[i + 1 :]])
    return rows, sign


def solve(a: Any, b: Any) -> Any:
    """x such that a x = b."""
    if known(a, b):
        if a.shape[0] != a.shape[1] and np.linalg.matrix_rank(a) == a.shape[1]:
            return np.linalg.lstsq(a, b)[0]
        return np.linalg.solve(a, b)
    if _is_zero(np.triu(np.asarray(a), 1)) and not _is_zero(np.tril(np.asarray(a), -1)):
        # Read backwards, a lower triangle is an upper one, which needs no elimination.
        return solve(a[::-1, ::-1], b[::-1])[::-1]
    rows, _ = _eliminated(a, b)
    count = len(rows)
    for i in reversed(range(count)):
        rest = rows[i][count:]
        for j in range(i + 1, count):
            if not known(entry := rows[i][j]) or entry:
                rest = rest - entry * rows[j]
        rows[i] = rest / rows[i][i]
    return array(np.array([np.asarray(row) for row in rows]))


def cholesky(a: Any) -> Any:
    """The lower factor, from the lower triangle of `a`."""
    if known(a):
        return np.linalg.cholesky(a)
    if a.shape[0] != a.shape[1] or len(a) > _LARGEST:
        raise ValueError(f"a matrix of signals must be square, with at most {_LARGEST} rows")
    lower = np.zeros(a.shape, dtype=object)
    for j in range(len(a)):
        column = a[j:, j] - product(array(lower[j:, :j]), array(lower[j : j + 1, :j].T))[:, 0]
        root = np.sqrt(column[0])
        lower[j:, j] = [
            root,
            *(item if known(item) and not item else item / root for item in column[1:]),
        ]
    return array(lower)


def inverse(a: Any) -> Any:
    return np.linalg.inv(a) if known(a) else solve(a, np.eye(len(a)))


def determinant(a: Any) -> Any:
    if known(a):
        return np.linalg.det(a)
    rows, total = _eliminated(a, np.zeros((len(a), 0)))
    for i, row in enumerate(rows):
        total = total * row[i]
    return total
