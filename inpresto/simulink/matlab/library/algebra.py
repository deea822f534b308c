"""Linear algebra, polynomials and interpolation."""

from typing import Any

import numpy as np

from inpresto.simulink.formulas import matrices, terms
from inpresto.simulink.formulas.tables import interpolated
from inpresto.simulink.matlab import lti, operators
from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.library.registry import function
from inpresto.simulink.matlab.values import (
    Array,
    Value,
    allowed,
    fixed,
    integer,
    is_text,
    numeric,
    scalar,
    text_of,
)

_LARGEST = 1000


def matrix(x: Value, signals: bool = False) -> Any:
    data = numeric(x).data if signals else fixed(x)
    if data.ndim > 2 or max(data.shape) > _LARGEST:
        raise MatlabError(f"a matrix of at most {_LARGEST} rows and columns is needed")
    return data


def _vector(x: Value) -> Any:
    if sum(size > 1 for size in numeric(x).data.shape) > 1:
        raise MatlabError("a vector is needed here")
    return x.data.ravel()


@function("inv")
def _inv(x: Value) -> Value:
    if isinstance(x, lti.System):
        return lti.inverse(x)
    return operators.typed(matrices.inverse(matrix(x, True)), operators.result_class(x))


@function("det")
def _det(x: Value) -> Array:
    return operators.typed(matrices.determinant(matrix(x, True)), operators.result_class(x))


@function("trace")
def _trace(x: Value) -> Any:
    return np.add.reduce(terms.array(np.diagonal(matrix(x, True))))


@function("norm")
def _norm(x: Value, kind: Value = None) -> Array:
    data = numeric(x).data
    order: Any = 2 if kind is None else text_of(kind).lower() if is_text(kind) else scalar(kind)
    order = np.inf if order == "inf" else order
    if min(data.shape) > 1 and order != "fro":
        return Array(np.linalg.norm(matrix(x), order))
    sizes = np.abs(data.ravel())
    if order in (np.inf, -np.inf):
        result = (np.maximum if order == np.inf else np.minimum).reduce(sizes)
    elif order in (2, "fro"):
        result = np.sqrt(np.add.reduce(sizes * sizes))
    else:
        result = np.add.reduce(sizes**order) ** (1 / float(order))
    return operators.typed(result, operators.result_class(x))


@function("dot")
def _dot(a: Value, b: Value) -> Value:
    return operators.binary(
        "*",
        operators.unary("'", Array(_vector(a)[:, None], a.cls)),
        Array(_vector(b)[:, None], b.cls),
    )


@function("cross")
def _cross(a: Value, b: Value) -> Array:
    (p, q, r), (x, y, z) = _vector(a), _vector(b)
    data = terms.array([q * z - r * y, r * x - p * z, p * y - q * x])
    column = len(a.data) == len(b.data) == 3
    return operators.typed(data[:, None] if column else data, operators.result_class(a, b))


@function("pinv", "rank", "cond", "svd")
def _by_singular_values(x: Value, *, name: str) -> Any:
    if name == "svd":
        return np.linalg.svd(matrix(x), compute_uv=False)[:, None]
    if name == "pinv":
        return np.linalg.pinv(matrix(x), rtol=max(x.data.shape) * np.finfo(float).eps)
    return (np.linalg.matrix_rank if name == "rank" else np.linalg.cond)(matrix(x))


@function("chol")
def _chol(x: Value, side: Value = None) -> Any:
    lower = side is not None and text_of(side) == "lower"
    return matrices.cholesky(matrix(x, True)) if lower else matrices.cholesky(matrix(x, True).T).T


@function("linsolve")
def _linsolve(a: Value, b: Value, options: Value = None) -> Value:
    stated = {name for name, flag in getattr(options, "fields", {}).items() if scalar(flag)}
    if stated - {"LT", "UT"}:
        raise MatlabError("only the options LT and UT of linsolve are supported")
    if stated:
        kept = (np.tril if "LT" in stated else np.triu)(np.ones(matrix(a, True).shape))
        a = Array(terms.choose(kept, a.data, 0.0), a.cls)
    return operators.binary("\\", a, b)


@function("expm", "sqrtm", "logm")
def _of_matrix(x: Value, *, name: str) -> Any:
    import scipy.linalg

    return getattr(scipy.linalg, name)(np.asarray_chkfinite(matrix(x)))


@function("eig", "pole")
def _eig(x: Value) -> Any:
    data = x.realised()[0] if isinstance(x, lti.System) else matrix(x)
    return (np.linalg.eigvalsh if np.array_equal(data, data.conj().T) else np.linalg.eigvals)(data)[
        :, None
    ]


@function("roots")
def _roots(p: Value) -> Any:
    return np.roots(matrix(p).ravel())[:, None]


@function("poly")
def _poly(x: Value) -> Any:
    data = matrix(x)
    return np.atleast_1d(np.poly(data.ravel() if 1 in data.shape else data))


@function("conv")
def _conv(a: Value, b: Value) -> Any:
    allowed([fixed(a).size * fixed(b).size // 100])
    result = np.convolve(_vector(a), _vector(b))
    longer = a.data if a.data.size > b.data.size else b.data
    return result[:, None] if len(longer) > 1 else result


@function("polyval")
def _polyval(p: Value, x: Value) -> Array:
    allowed([numeric(p).data.size, numeric(x).data.size])
    total = np.zeros(x.data.shape)
    for coefficient in _vector(p):
        total = total * x.data + coefficient
    return operators.typed(total, operators.result_class(p, x))


@function("polyfit")
def _polyfit(x: Value, y: Value, order: Value) -> Any:
    if not 0 <= integer(order) < min(fixed(x).size, 50):
        raise MatlabError("polyfit needs more points than its order")
    return np.polyfit(np.asarray_chkfinite(fixed(x)).ravel(), fixed(y).ravel(), integer(order))


def _axis(points: Any) -> tuple[Any, Any]:
    order = np.argsort(points)
    return points[order], order


@function("interp1")
def _interp1(x: Value, y: Value, at: Value, method: Value = None, outside: Value = None) -> Any:
    points, order = _axis(fixed(x).ravel())
    values, wanted = fixed(y), numeric(at).data
    columns = values.reshape(-1, 1) if 1 in values.shape else values
    if len(columns) != len(points) or values.ndim > 2:
        raise MatlabError("interp1 needs a value for each point")
    allowed([wanted.size, columns.shape[1]])
    how = "linear" if method is None else text_of(method)
    if how in ("spline", "pchip"):
        from scipy import interpolate

        curve = interpolate.CubicSpline if how == "spline" else interpolate.PchipInterpolator
        results = list(np.moveaxis(curve(points, columns[order])(fixed(at)), -1, 0))
    elif how in ("linear", "nearest", "previous"):
        results = [interpolated([points], c[order], [wanted], how, True) for c in columns.T]
    else:
        raise MatlabError(f"the method {how!r} of interp1 is not supported")
    if (outside is None and how not in ("spline", "pchip")) or (outside and not is_text(outside)):
        inside, filler = (wanted >= points[0]) * (wanted <= points[-1]), outside or Array(np.nan)
        results = [terms.choose(inside, result, scalar(filler)) for result in results]
    if len(results) == 1:
        return results[0]
    return terms.joined([result.reshape(-1, 1, order="F") for result in results], 1)


@function("interp2")
def _interp2(
    x: Value,
    y: Value,
    z: Value,
    at_x: Value,
    at_y: Value,
    method: Value = None,
    outside: Value = None,
) -> Any:
    if method is not None and text_of(method) != "linear":
        raise MatlabError(f"the method {text_of(method)!r} of interp2 is not supported")
    across, down = fixed(x), fixed(y)
    across, down = (
        (across[0], down[:, 0]) if min(across.shape) > 1 else (across.ravel(), down.ravel())
    )
    p, q = operators.aligned(at_x, at_y)
    inside = (p >= across[0]) * (p <= across[-1]) * (q >= down[0]) * (q <= down[-1])
    result = interpolated([down, across], fixed(z), [q, p], "linear", False)
    return terms.choose(inside, result, np.nan if outside is None else scalar(outside))
