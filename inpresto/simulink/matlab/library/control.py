"""The Control System Toolbox, as far as a set-up script commonly uses it."""

from dataclasses import replace
from typing import Any

import numpy as np

from inpresto.simulink.matlab import lti
from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.library.algebra import matrix
from inpresto.simulink.matlab.library.registry import function
from inpresto.simulink.matlab.lti import System, as_system, ratio
from inpresto.simulink.matlab.values import (
    Array,
    Cell,
    Unknown,
    Value,
    fixed,
    integer,
    is_text,
    items_of,
    scalar,
    text_of,
)


def _period(rest: tuple[Value, ...]) -> float:
    """The sample time among the last arguments, which may otherwise only give names."""
    period = scalar(rest[0]) if len(rest) % 2 else 0.0
    for name in rest[len(rest) % 2 :: 2]:
        System([[ratio([1], [1])]]).with_field(text_of(name))
    return period


@function("tf")
def _tf(first: Value, second: Value = None, *rest: Value) -> System:
    if is_text(first):
        if (text_of(first), second is None) not in (("s", True), ("z", True), ("z", False)):
            raise MatlabError("this use of tf is not supported")
        period = 0.0 if text_of(first) == "s" else -1.0 if second is None else scalar(second)
        return System([[ratio([1, 0], [1])]], None, period)
    if second is None:
        return System(as_system(first).fractions(), None, as_system(first).period)
    if not isinstance(first, Cell):
        if min(fixed(first).shape) > 1:
            raise MatlabError("the numerator of tf is not a vector")
        return System([[ratio(fixed(first), fixed(second))]], None, _period(rest))
    bottoms = second.data if isinstance(second, Cell) else np.full(first.data.shape, second)
    rows = [
        [ratio(fixed(top), fixed(bottom)) for top, bottom in zip(*row, strict=True)]
        for row in zip(first.data, bottoms, strict=True)
    ]
    return System(rows, None, _period(rest))


@function("zpk")
def _zpk(zeros: Value, poles: Value = None, gain: Value = None, *rest: Value) -> System:
    if gain is None:
        return _tf(zeros, poles)
    top, bottom = (np.real_if_close(np.poly(matrix(roots).ravel())) for roots in (zeros, poles))
    return System([[ratio(scalar(gain) * top, bottom)]], None, _period(rest))


@function("pid")
def _pid(*gains: Value) -> System:
    p, i, d, lag = [*map(scalar, gains), *[0.0] * (4 - len(gains))]
    parts = [System([[ratio(*part)]]) for part in (([p], [1]), ([i], [1, 0]), ([d, 0], [lag, 1]))]
    return lti.binary("+", lti.binary("+", parts[0], parts[1]), parts[2])


@function("ss")
def _ss(*arguments: Value) -> System:
    if len(arguments) == 1:
        system = as_system(arguments[0])
        return replace(system, ratios=(), matrices=system.realised())
    a, b, c, d = map(matrix, arguments[:4])
    d = np.zeros((len(c), b.shape[1])) if not d.any() else d
    if a.shape != (len(b), c.shape[1]) or len(a) != len(b) or d.shape != (len(c), b.shape[1]):
        raise MatlabError("the matrices of ss have sizes that do not fit together")
    return System((), (a, b, c, d), _period(arguments[4:]), own_states=True)


@function("ssdata")
def _ssdata(system: Value) -> tuple[Any, ...]:
    return (*as_system(system).states(), system.period)


@function("tfdata")
def _tfdata(system: Value, vectors: Value = None) -> tuple[Any, ...]:
    parts = as_system(system).polynomials()
    return (*(part if vectors is None else items_of(part)[0] for part in parts), system.period)


@function("tf2ss")
def _tf2ss(numerators: Value, denominator: Value) -> tuple[Any, ...]:
    return lti.canonical(matrix(numerators), matrix(denominator))


@function("ss2tf")
def _ss2tf(a: Value, b: Value, c: Value, d: Value, port: Value = None) -> tuple[Any, ...]:
    system = _ss(a, b, c, d).part(
        np.arange(len(fixed(c))), [0 if port is None else integer(port) - 1]
    )
    tops, bottoms = map(items_of, system.polynomials())
    return np.vstack([top.data for top in tops]), bottoms[0]


@function("feedback")
def _feedback(forward: Value, back: Value, sign: Value = None) -> System:
    return lti.feedback(forward, back, -1.0 if sign is None else scalar(sign))


@function("series", "parallel")
def _connected(first: Value, second: Value, *, name: str) -> System:
    return lti.binary("*" if name == "series" else "+", second, first)


@function("minreal")
def _minreal(system: Value) -> System:
    def cancelled(top: Any, bottom: Any) -> lti.Ratio:
        zeros, poles = list(np.roots(top)), []
        for pole in np.roots(bottom):
            near = [z for z in zeros if abs(z - pole) <= 1.5e-8 * max(abs(pole), 1e-8)]
            zeros.remove(near[0]) if near else poles.append(pole)
        return ratio(top[0] / bottom[0] * np.real(np.poly(zeros)), np.real(np.poly(poles)))

    if as_system(system).matrices:
        raise MatlabError("minreal is supported for transfer functions only")
    return replace(system, ratios=[[cancelled(*pair) for pair in row] for row in system.ratios])


@function("dcgain")
def _dcgain(system: Value) -> Any:
    at = 1.0 if as_system(system).period else 0.0
    gains = [[np.polyval(n, at) / np.polyval(d, at) for n, d in row] for row in system.fractions()]
    if np.isnan(gains).any():
        raise MatlabError("dcgain of a pole that a zero cancels is not supported")
    return np.array(gains)


def _held(a: Any, b: Any, period: float) -> tuple[Any, Any]:
    from scipy.linalg import expm

    joint = np.vstack([np.hstack([a, b]), np.zeros((b.shape[1], len(a) + b.shape[1]))])
    moved = expm(np.asarray_chkfinite(joint * period))[: len(a)]
    return moved[:, : len(a)], moved[:, len(a) :]


@function("c2d")
def _c2d(system: Value, second: Value, third: Value = None) -> Any:
    if not isinstance(system, System):
        return _held(matrix(system), matrix(second), scalar(third))
    period, method = scalar(second), "zoh" if third is None else text_of(third).lower()
    if system.period or period <= 0 or method not in ("zoh", "tustin"):
        raise MatlabError("c2d is supported from continuous time, by 'zoh' and 'tustin'")

    def sampled(a: Any, b: Any, c: Any, d: Any) -> lti.Matrices:
        if method == "zoh":
            return (*_held(a, b, period), c, d)
        back = np.linalg.inv(np.eye(len(a)) - a * period / 2)
        drive = back @ b * period
        return back @ (np.eye(len(a)) + a * period / 2), drive, c @ back, d + c @ drive / 2

    if system.matrices:
        return System((), sampled(*system.matrices), period, system.own_states and method == "zoh")
    rows = [
        [System((), sampled(*lti.canonical(*pair))).fractions()[0][0] for pair in row]
        for row in system.ratios
    ]
    return System(rows, None, period)


@function("lqr", "dlqr")
def _regulator(*arguments: Value, name: str) -> tuple[Any, ...]:
    from scipy import linalg

    discrete = name == "dlqr"
    if isinstance(system := arguments[0], System):
        discrete, arguments = (
            bool(system.period),
            (*map(Array, system.states()[:2]), *arguments[1:]),
        )
    a, b, q, r, *more = map(matrix, arguments)
    (cross,) = more or [np.zeros(b.shape)]
    cross = cross if cross.any() else np.zeros(b.shape)
    if discrete:
        cost = linalg.solve_discrete_are(a, b, q, r, s=cross)
        gain = np.linalg.solve(b.T @ cost @ b + r, b.T @ cost @ a + cross.T)
    else:
        cost = linalg.solve_continuous_are(a, b, q, r, s=cross)
        gain = np.linalg.solve(r, b.T @ cost + cross.T)
    return gain, cost, np.linalg.eigvals(a - b @ gain)[:, None]


@function("lqe", "dlqe")
def _estimator(a: Value, g: Value, c: Value, q: Value, r: Value, *, name: str) -> tuple[Any, ...]:
    """The Kalman gain and the covariance, from the regulator of the dual system."""
    noise = Array(matrix(g) @ matrix(q) @ matrix(g).T)
    dual = (Array(matrix(a).T), Array(matrix(c).T), noise, r)
    gain, cost, _ = _regulator(*dual, name=name.replace("lqe", "lqr"))
    if name == "lqe":
        return gain.T, cost
    return cost @ c.data.T @ np.linalg.inv(c.data @ cost @ c.data.T + r.data), cost


@function("place", "acker")
def _place(a: Value, b: Value, poles: Value, *, name: str) -> Any:
    if matrix(b).shape[1] != 1:
        raise MatlabError(f"{name} with several inputs has many answers, and MATLAB's is not known")
    wanted = matrix(poles).ravel()
    if name == "place":
        from scipy.signal import place_poles

        unknown = Unknown(MatlabError("the precision that place reports is not supported"))
        return place_poles(matrix(a), matrix(b), wanted).gain_matrix, unknown, unknown
    polynomial = np.zeros(matrix(a).shape)
    for coefficient in np.real(np.poly(wanted)):
        polynomial = polynomial @ a.data + coefficient * np.eye(len(a.data))
    return np.linalg.solve(_reach(a, b, name="ctrb"), polynomial)[-1:]


@function("ctrb", "obsv")
def _reach(a: Value, b: Value = None, *, name: str) -> Any:
    if b is None:
        a, b = Array(as_system(a).states()[0]), Array(a.states()[1 if name == "ctrb" else 2])
    step, columns = (matrix(a), [matrix(b)]) if name == "ctrb" else (matrix(a).T, [matrix(b).T])
    matrix(Array(np.zeros((1, len(step) * columns[0].shape[1]))))
    for _ in range(len(step) - 1):
        columns.append(step @ columns[-1])
    return np.hstack(columns) if name == "ctrb" else np.hstack(columns).T


@function("lyap", "dlyap")
def _lyapunov(a: Value, q: Value, *, name: str) -> Any:
    from scipy import linalg

    if name == "lyap":
        return linalg.solve_continuous_lyapunov(matrix(a), -matrix(q))
    return linalg.solve_discrete_lyapunov(matrix(a), matrix(q))


@function("butter")
def _butter(order: Value, edges: Value, *options: Value, count: int) -> tuple[Any, ...]:
    from scipy.signal import butter

    words, frequencies = list(map(text_of, options)), fixed(edges).squeeze()
    kinds = [word for word in words if word != "s"] or ["bandpass" if frequencies.ndim else "low"]
    if count != 2 or integer(order) > 50:
        raise MatlabError("butter is supported with two results, to order 50")
    top, bottom = butter(integer(order), frequencies, kinds[0], analog="s" in words)
    return np.pad(top, (len(bottom) - len(top), 0)), bottom
