"""DCa in continuous time with its true delays, by the method of steps.

Every loop passes through a surface's delay of at least 0.1 s. So over that long the system is a
chain of filters, which are solved one after another at a very short step. Samples lie at the
middles of those steps, so that every jump falls between two and the error is of second order.
"""

from typing import Any

import numpy as np
from scipy import signal, special

from benchmarks.baselines import case
from benchmarks.baselines.case import Array, Draws, Mode

_STRETCH = round(min(case.SURFACE_DELAYS) / case.STEP)  # ms


class _Filter:
    """A linear system in modal form. Each call goes on from the `state` that the last one left."""

    def __init__(self, system: Any, h: float, state: Any = 0.0) -> None:
        a, b, c, self._d = map(np.atleast_2d, system if len(system) == 4 else signal.tf2ss(*system))
        poles, self._modes = np.linalg.eig(a)
        gains = h * special.expm1(poles * h + 1e-300) / (poles * h + 1e-300)
        self._b, self._c = gains[:, None] * np.linalg.solve(self._modes, b), c @ self._modes
        self._decays, self.state = np.exp(poles * h), state + np.zeros(len(a))

    def __call__(self, *inputs: Array) -> Array:
        starts = np.linalg.solve(self._modes, self.state)
        ends = np.array([
            signal.lfilter([1], [1, -decay], drive, zi=[decay * start])[0]
            for decay, drive, start in zip(self._decays, self._b @ inputs, starts, strict=True)
        ])  # fmt: skip
        self.state = (self._modes @ ends[:, -1]).real
        middles = (ends + np.column_stack([starts, ends[:, :-1]])) / 2
        return np.squeeze((self._c @ middles).real + self._d @ inputs)


class _Line:
    def __init__(self, seconds: float, h: float) -> None:
        self._samples = np.zeros(round(seconds / h))

    def put(self, values: Array) -> None:
        self._samples = np.append(self._samples, values)

    def take(self, count: int) -> Array:
        taken, self._samples = np.split(self._samples, [count])
        return taken


class _Channel:
    """One surface's sensor, servo, pair of actuators, lag and delay."""

    def __init__(self, surface: int, h: float) -> None:
        self._h, self._integral = h, 0.0
        self._sensor, self._latency = (
            _Filter(([1], [case.SENSOR_LAG, 1]), h),
            _Line(case.SENSOR_DELAY, h),
        )
        self._derivative, self._actuator = _Filter(case.DERIVATIVE, h), _Filter(case.ACTUATOR, h)
        self._lag = _Filter(([case.ANGLE_PER_TORQUE], [case.SURFACE_LAGS[surface], 1]), h)
        self.line = _Line(case.SURFACE_DELAYS[surface], h)

    def drive(self, demand: Array, angle: Array, share: float) -> None:
        """`share` is that of the computers which still give their command."""
        self._latency.put(self._sensor(angle))
        reading = case.QUANTUM * np.ceil(self._latency.take(len(angle)) / case.QUANTUM)
        error = demand - case.FEEDBACK * reading
        ends = self._integral + np.cumsum(case.KI * self._h * error)
        # The integral is held within 1, and a stretch is too short for it to reach both bounds.
        ends -= np.maximum.accumulate(np.maximum(ends - 1, 0))
        ends -= np.minimum.accumulate(np.minimum(ends + 1, 0))
        integral, self._integral = (ends + np.append(self._integral, ends[:-1])) / 2, ends[-1]
        command = case.KP * error + integral + self._derivative(error)
        self.line.put(self._lag(self._actuator(share * command)))


def _airframe(trailing: bool) -> tuple[Array, ...]:
    """With the heading as a fifth state, which a `trailing` rudder follows."""
    a, b = np.pad(case.AIRFRAME_A, (0, 1)), np.pad(case.AIRFRAME_B, ((0, 1), (0, 0)))
    a[4, 2] = 1 / case.COS_ALPHA
    if trailing:
        a[:, 4], b[:, 2] = b[:, 2], 0.0
    return a, b, np.eye(5), np.zeros((5, 3))


def _voted(a: Array, b: Array, c: Array) -> Array:
    """Healthy units always agree."""
    return np.clip(c, np.minimum(a, b), np.maximum(a, b))


def response(label: str, draws: Draws, parts: int = 20) -> Array:
    """[millisecond, beta or p or r or phi] over a window, at `parts` steps a millisecond.

    The failure is a computer's omission, a stuck surface or a trailing rudder.
    """
    (component, mode), h, size = case.failure(label), case.STEP / parts, _STRETCH * parts
    airframe, channels = _Filter(_airframe(False), h), [_Channel(n, h) for n in range(3)]
    roll_filter, yaw_filter = _Filter(case.ROLL_FILTER, h), _Filter(case.YAW_FILTER, h)
    commands, angles, history = case.roll_command(case.WINDOW), np.zeros((3, size)), []
    for start in range(0, case.WINDOW, _STRETCH):
        failed, ticks = start >= case.INJECT, start + np.arange(size) // parts
        lasts, angles = angles[:, -1], np.array([own.line.take(size) for own in channels])
        if start == case.INJECT:
            stuck = (lasts + angles[:, 0]) / 2
            airframe = _Filter(_airframe(mode == Mode.TRAILING), h, airframe.state)
        if failed and mode == Mode.STUCK:
            angles[case.SURFACES.index(component)] = stuck[case.SURFACES.index(component)]
        history.append(x := airframe(*angles))
        if failed and mode == Mode.TRAILING:
            angles[2] = x[4]
        added = draws.added[ticks // case.HOLD].T
        p = _voted(*(np.outer(draws.scale[:, 0], x[1]) + added[0]))
        r = np.outer(draws.scale[:, 1], x[2]) + np.outer(draws.misalignment, x[1])
        r, phi = _voted(*(r + added[1])), _voted(*(x[3] + added[2]))
        roll = 0.66 * (commands[ticks] - phi) - 0.145 * r - roll_filter(p)
        yaw = -yaw_filter(-0.7816 * r + 0.172 * p)
        for channel, demand, angle in zip(channels, (-roll, roll, yaw), angles, strict=True):
            channel.drive(demand, angle, 0.5 if failed and mode == Mode.OMISSION else 1.0)
    x = np.hstack([np.zeros((5, 1)), *history])[:4]
    between = np.hstack([(x[:, :-1] + x[:, 1:]) / 2, 1.5 * x[:, -1:] - 0.5 * x[:, -2:-1]])
    return between[:, ::parts].T
