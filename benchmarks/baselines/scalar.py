"""The loop as one scalar Numba function, with the failure modes as data.

Each linear block is discretised exactly, in modal form. The command, the random numbers and the
reference are arrays that are computed once.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numba
import numpy as np
from scipy import signal

from benchmarks.baselines import case
from benchmarks.baselines.case import STEP, Array, Draws, Mode

_GROUPS = (case.IMUS, case.COMPUTERS, case.SURFACES, *case.ACTUATORS, *case.SENSORS)
_COMPONENTS = list(chain(*_GROUPS))
IMU, PFC, SURFACE, ACTUATOR, SENSOR = map(
    _COMPONENTS.index, ("IMU1", "PFC1", "LA", "LAAS1", "LAPS1")
)


def _modal(numerator: Any, denominator: Any) -> tuple[tuple[float, ...], tuple[float, ...], float]:
    """(a, b, d), where y = sum(x) + d u and each x becomes a x + b u. The poles are real."""
    residues, poles, direct = signal.residue(numerator, denominator)
    held = [np.expm1(pole * STEP) / pole if pole else STEP for pole in poles]
    return tuple(np.exp(poles * STEP)), tuple(residues * held), float(sum(direct))


AIR_A, AIR_B, *_ = signal.cont2discrete((case.AIRFRAME_A, case.AIRFRAME_B, 0, 0), STEP)
AIR_A, AIR_B = AIR_A.copy(), AIR_B.copy()  # Numba freezes contiguous arrays into constants.
ROLL_A, ROLL_B, ROLL_D = _modal(*case.ROLL_FILTER)
YAW_A, YAW_B, YAW_D = _modal(*case.YAW_FILTER)
RATE_A, RATE_B, RATE_D = _modal(*case.DERIVATIVE)
TORQUE_A, TORQUE_B, _ = _modal(*case.ACTUATOR)
SENSOR_SHARE = -np.expm1(-STEP / case.SENSOR_LAG)
SURFACE_SHARES = -np.expm1(-STEP / np.array(case.SURFACE_LAGS))
SURFACE_STEPS = np.array([round(seconds / STEP) for seconds in case.SURFACE_DELAYS])
COMMAND_STEPS = round(case.COMMAND_DELAY / STEP)
RING = 256  # A power of two, so that a mask wraps the index.

_compiled = numba.njit(fastmath=True, error_model="numpy")
_vote = _compiled(case.vote)


@_compiled
def _sensed(mode: int, value: float) -> float:
    if mode == Mode.HEALTHY:
        return value
    if mode == Mode.GAIN:
        return case.SENSOR_GAIN * value
    return value + case.SENSOR_BIAS if mode == Mode.BIAS else 0.0


def _loop(laws: int, lags: int) -> Callable[..., Array]:
    """`laws` copies of the control laws serve the computers, and `lags` a surface's sensors."""

    @_compiled
    def loop(
        failures: Any, ticks: int, phi_c: Array, draws: Draws, reference: Array, record: bool
    ) -> Array:
        """`failures` has rows of (tick, component, mode). With `record`, it fills `reference`."""
        scale, misalignment, added, random = draws
        modes, upcoming, peaks = np.zeros(SENSOR + 9, np.int64), 0, np.zeros(4)
        x, following, psi = np.zeros(4), np.zeros(4), 0.0
        imu, angle, reading = np.zeros((3, 3)), np.zeros(3), np.zeros((3, 3))
        sensor, late = np.zeros((3, lags)), np.zeros((3, lags))
        roll_x, yaw_x = np.zeros(laws), np.zeros((laws, 2))
        integral, rate_x = np.zeros((laws, 3)), np.zeros((laws, 3))
        commands, sent = np.zeros((RING, laws, 3)), np.zeros((2, 3))
        torque_x, torque = np.zeros((3, 2, 2)), np.zeros((3, 2))
        surface, surface_line = np.zeros(3), np.zeros((RING, 3))
        for k in range(ticks):
            if upcoming < len(failures) and k == failures[upcoming, 0]:
                modes[failures[upcoming, 1]] = failures[upcoming, 2]
                upcoming += 1
                peaks[:] = 0.0
            for i in range(4):
                if record:
                    reference[k, i] = x[i]
                peaks[i] = max(peaks[i], abs(x[i] - reference[k, i]))
            now, sample = k & (RING - 1), k // case.HOLD

            for n in range(3):
                mode = modes[IMU + n]
                imu[0, n] = _sensed(mode, scale[n, 0] * x[1] + added[sample, n, 0])
                r = scale[n, 1] * x[2] + misalignment[n] * x[1]
                imu[1, n] = _sensed(mode, r + added[sample, n, 1])
                imu[2, n] = _sensed(mode, x[3] + added[sample, n, 2])

            for s in range(3):
                if modes[SURFACE + s] == Mode.HEALTHY:
                    angle[s] = surface_line[(k - SURFACE_STEPS[s]) & (RING - 1), s]
                elif modes[SURFACE + s] == Mode.TRAILING:
                    angle[s] = psi if s == 2 else case.ALPHA
                for n in range(3):
                    rounded = case.QUANTUM * np.ceil(late[s, n % lags] / case.QUANTUM)
                    reading[s, n] = _sensed(modes[SENSOR + 3 * s + n], rounded)
                for n in range(lags):
                    late[s, n] = sensor[s, n]
                    sensor[s, n] += SENSOR_SHARE * (angle[s] - sensor[s, n])

            for c in range(laws):
                p = _vote(imu[0, 0], imu[0, 1], imu[0, 2])
                r = _vote(imu[1, 0], imu[1, 1], imu[1, 2])
                phi = _vote(imu[2, 0], imu[2, 1], imu[2, 2])
                roll = 0.66 * (phi_c[k] - phi) - 0.145 * r - (roll_x[c] + ROLL_D * p)
                roll_x[c] = ROLL_A[0] * roll_x[c] + ROLL_B[0] * p
                blend = -0.7816 * r + 0.172 * p
                yaw = -(yaw_x[c, 0] + yaw_x[c, 1] + YAW_D * blend)
                for i in range(2):
                    yaw_x[c, i] = YAW_A[i] * yaw_x[c, i] + YAW_B[i] * blend
                for s in range(3):
                    demand = -roll if s == 0 else roll if s == 1 else yaw
                    voted = _vote(reading[s, 0], reading[s, 1], reading[s, 2])
                    error = demand - case.FEEDBACK * voted
                    commands[now, c, s] = (case.KP + RATE_D) * error + integral[c, s] + rate_x[c, s]
                    integral[c, s] = min(max(integral[c, s] + STEP * case.KI * error, -1.0), 1.0)
                    rate_x[c, s] = RATE_A[0] * rate_x[c, s] + RATE_B[0] * error

            for c in range(2):
                mode = modes[PFC + c]
                for s in range(3):
                    if mode == Mode.HEALTHY:
                        sent[c, s] = commands[now, c % laws, s]
                    elif mode == Mode.OMISSION:
                        sent[c, s] = 0.0
                    elif mode == Mode.RANDOM:
                        sent[c, s] = random[sample, c, s]
                    elif mode == Mode.DELAYED:
                        sent[c, s] = commands[(k - COMMAND_STEPS) & (RING - 1), c % laws, s]

            for s in range(3):
                for c in range(2):
                    if modes[ACTUATOR + 2 * s + c] == Mode.HEALTHY:
                        torque[s, c] = torque_x[s, c, 0] + torque_x[s, c, 1]
                    elif modes[ACTUATOR + 2 * s + c] == Mode.OMISSION:
                        torque[s, c] = 0.0
                    torque_x[s, c, 0] = TORQUE_A[0] * torque_x[s, c, 0] + TORQUE_B[0] * sent[c, s]
                    torque_x[s, c, 1] = TORQUE_A[1] * torque_x[s, c, 1] + TORQUE_B[1] * sent[c, s]
                surface_line[now, s] = surface[s]
                driven = case.ANGLE_PER_TORQUE * 0.5 * (torque[s, 0] + torque[s, 1])
                surface[s] += SURFACE_SHARES[s] * (driven - surface[s])

            psi += STEP / case.COS_ALPHA * x[2]
            for i in range(4):
                total = 0.0
                for j in range(4):
                    total += AIR_A[i, j] * x[j]
                for j in range(3):
                    total += AIR_B[i, j] * angle[j]
                following[i] = total
            for i in range(4):
                x[i] = following[i]
        return peaks

    return loop


class ScalarLoop:
    """If `merged`, it computes once what the computers share, and what a surface's sensors do.

    Failures act on outputs, so those states stay equal. Our compiler finds this for itself.
    """

    def __init__(self, draws: Draws, merged: bool) -> None:
        self._loop = _loop(laws=1, lags=1) if merged else _loop(laws=2, lags=3)
        ticks = (len(draws.added) - 1) * case.HOLD + 1
        self._shared = (case.roll_command(ticks), draws, np.zeros((ticks, 4)))
        self._loop(np.zeros((0, 3), np.int64), ticks, *self._shared, True)

    def peaks(self, sequence: Sequence[str]) -> Array:
        """The peak deviations after the last failure, in one run from time zero."""
        failures = [
            (k * case.WINDOW + case.INJECT, _COMPONENTS.index(component), mode)
            for k, (component, mode) in enumerate(map(case.failure, sequence))
        ]
        ticks = len(sequence) * case.WINDOW + 1
        if ticks > len(self._shared[0]):
            raise ValueError(f"The draws are too short for {len(sequence)} failures.")
        return self._loop(np.array(failures, np.int64), ticks, *self._shared, False)
