"""The loop as a python-control system, with Pade delays, for `input_output_response`.

It is set up to suit an adaptive solver: one system instead of an interconnection, one copy of
the control laws, no noise, and the sensors' rounding replaced by its mean.
"""

import control
import numpy as np

from benchmarks.baselines import case
from benchmarks.baselines.case import STEP, Array

PADE_ORDER = 4
_SOLVER = {"solve_ivp_method": "LSODA", "solve_ivp_kwargs": {"rtol": 1e-4, "atol": 1e-7}}
_INTEGRALS = slice(-3, None)


def _late(lag: float, delay: float, order: int) -> control.StateSpace:
    return control.ss(control.tf(1, [lag, 1])) * control.ss(control.tf(*control.pade(delay, order)))


def _linear_parts() -> control.StateSpace:
    """Side by side and unconnected. Only the filters have feedthrough."""
    surfaces = zip(case.SURFACE_LAGS, case.SURFACE_DELAYS, strict=True)
    filters = (case.ROLL_FILTER, case.YAW_FILTER, *[case.DERIVATIVE] * 3)
    return control.append(
        control.ss(case.AIRFRAME_A, case.AIRFRAME_B, np.eye(4), 0),
        control.ss(0, 1 / case.COS_ALPHA, 1, 0),
        *[control.tf(*case.ACTUATOR)] * 6,
        *(_late(lag, delay, PADE_ORDER) for lag, delay in surfaces),
        *[_late(case.SENSOR_LAG, case.SENSOR_DELAY, 1)] * 3,
        *(control.tf(*own) for own in filters),
        *[control.ss(0, 1, 1, 0)] * 3,
    )


class ControlLoop:
    def __init__(self, label: str, ticks: int) -> None:
        self._component, self._mode = case.failure(label)
        self._parts, self._ticks = _linear_parts(), ticks
        self._direct = np.diag(self._parts.D[-8:-3, -8:-3]).tolist()
        self._last: dict[int, float] = {}
        self._system = control.nlsys(
            self._slope,
            lambda t, x, u, params: x[:4],
            inputs=1,
            outputs=4,
            states=self._parts.nstates,
        )

    def response(self) -> Array:
        """[tick, beta or p or r or phi]."""
        time, command = np.arange(self._ticks) * STEP, case.roll_command(self._ticks)
        early, late = slice(case.INJECT + 1), slice(case.INJECT, None)
        before = control.input_output_response(
            self._system, time[early], command[early], params={"failed": False}, **_SOLVER
        )
        state = before.states[:, -1]
        # Notes the value at which a stuck component stays.
        self._slope(time[case.INJECT], state, command[late], {"failed": False})
        after = control.input_output_response(
            self._system, time[late], command[late], state, params={"failed": True}, **_SOLVER
        )
        return np.hstack([before.outputs[:, :-1], after.outputs]).T

    def _slope(self, t: float, x: Array, u: Array, params: dict[str, bool]) -> Array:
        def out(component: str, value: float, port: int = 0, airflow: float = 0.0) -> float:
            if component == self._component:
                if params["failed"]:
                    return case.failed(self._mode, value, self._last[port], airflow)
                self._last[port] = value
            return value

        y = (self._parts.C @ x).tolist()
        psi, torques, surfaces, sensors = y[4], y[5:11], y[11:14], y[14:17]
        filtered, integrals = y[17:22], y[_INTEGRALS]
        p, r, phi = (case.vote(*(out(imu, y[i], i) for imu in case.IMUS)) for i in (1, 2, 3))
        roll = 0.66 * (u[0] - phi) - 0.145 * r - (filtered[0] + self._direct[0] * p)
        blend = -0.7816 * r + 0.172 * p
        yaw = -(filtered[1] + self._direct[1] * blend)
        angles, sent, driven, errors, windup = [], [], [], [], []
        for s, demand in enumerate((-roll, roll, yaw)):
            angles.append(out(case.SURFACES[s], surfaces[s], airflow=psi if s == 2 else case.ALPHA))
            reading = sensors[s] + case.QUANTUM / 2
            error = demand - case.FEEDBACK * case.vote(*(out(n, reading) for n in case.SENSORS[s]))
            command = (case.KP + self._direct[2]) * error + integrals[s] + filtered[2 + s]
            sent += [out(computer, command, s) for computer in case.COMPUTERS]
            pair = map(out, case.ACTUATORS[s], torques[2 * s : 2 * s + 2])
            driven.append(case.ANGLE_PER_TORQUE * sum(pair) / 2)
            errors.append(error)
            # The integral closes on its bound over a step, since a hard stop stalls the solver.
            low, high = (-1 - integrals[s]) / STEP, (1 - integrals[s]) / STEP
            windup.append(min(max(case.KI * error, low), high))
        inputs = [*angles, y[2], *sent, *driven, *angles, p, blend, *errors, *windup]
        return self._parts.A @ x + self._parts.B @ inputs
