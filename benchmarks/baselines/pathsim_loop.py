"""The loop as a pathsim diagram of continuous blocks.

It gets the cheapest set-up that is stable at our step: forward Euler, a failure block at the
failed component alone, and the actuator's pole at -5000/s taken as instant.
"""

import math
from typing import Any

import numpy as np
from pathsim import Connection, Simulation, blocks
from pathsim.solvers import EUF
from scipy import signal

from benchmarks.baselines import case
from benchmarks.baselines.case import STEP, Array, Draws

Port = Any


def _slow_actuator() -> Any:
    residues, poles, _ = signal.residue(*case.ACTUATOR)
    fast, slow = np.argsort(poles)
    return blocks.StateSpace(poles[slow], 1.0, residues[slow], -residues[fast] / poles[fast])


def _bounded_integral() -> Any:
    def slope(x: Array, u: Array, t: float) -> Array:
        return (np.clip(x + STEP * case.KI * u, -1.0, 1.0) - x) / STEP

    return blocks.DynamicalSystem(slope, initial_value=np.zeros(1))


class PathsimLoop:
    def __init__(self, label: str, ticks: int, draws: Draws) -> None:
        self._component, self._mode = case.failure(label)
        self._blocks: list[Any] = []
        self._wires: list[Any] = []
        self._ticks, self._draws = ticks, draws
        command = case.roll_command(ticks + 1)
        phi_c = self._add(blocks.Source(lambda t: command[round(t / STEP)]))
        airframe = blocks.StateSpace(case.AIRFRAME_A, case.AIRFRAME_B, np.eye(4), np.zeros((4, 3)))
        self._add(airframe)
        psi = self._add(blocks.StateSpace(0.0, 1 / case.COS_ALPHA, 1.0, 0.0), airframe[2])
        alpha = self._add(blocks.Constant(case.ALPHA))

        lags = [blocks.PT1(case.ANGLE_PER_TORQUE / 2, seconds) for seconds in case.SURFACE_LAGS]
        readings = list(zip(*(self._imu(n, airframe) for n in range(3)), strict=True))
        for s, airflow in enumerate((alpha, alpha, psi)):
            angle = self._add(blocks.Delay(case.SURFACE_DELAYS[s]), self._add(lags[s]))
            angle = self._failing(case.SURFACES[s], angle, airflow)
            self._wires.append(Connection(angle, airframe[s]))
            readings.append(tuple(self._sensor(name, angle) for name in case.SENSORS[s]))
        computers = [self._computer(name, phi_c, readings) for name in case.COMPUTERS]
        for s, pair in enumerate(case.ACTUATORS):
            torques = [
                self._failing(name, self._add(_slow_actuator(), commands[s]))
                for name, commands in zip(pair, computers, strict=True)
            ]
            self._wires.append(Connection(self._add(blocks.Adder(), *torques), lags[s]))

        self._scope = blocks.Scope()
        self._add(self._scope, *(airframe[i] for i in range(4)))
        self._simulation = Simulation(self._blocks, self._wires, dt=STEP, Solver=EUF, log=False)

    def response(self) -> Array:
        """[tick, beta or p or r or phi]."""
        self._simulation.run((self._ticks - 1) * STEP, reset=True)
        return self._scope.read()[1].T[: self._ticks]

    def _add(self, block: Any, *inputs: Port) -> Port:
        self._blocks.append(block)
        self._wires += [Connection(source, block[i]) for i, source in enumerate(inputs)]
        return block

    def _failing(self, component: str, healthy: Port, *airflow: Port) -> Port:
        if component != self._component:
            return healthy
        last = 0.0

        def output(u: Array, t: float) -> float:
            nonlocal last
            if round(t / STEP) >= case.INJECT:
                return case.failed(self._mode, u[0], last, u[-1])
            last = u[0]
            return last

        return self._add(blocks.DynamicalFunction(output), healthy, *airflow)

    def _imu(self, n: int, airframe: Any) -> list[Port]:
        scale, misalignment, added, _ = self._draws
        errors = np.diag([*scale[n], 1.0])
        errors[1, 0] = misalignment[n]
        imu = blocks.DynamicalFunction(
            lambda u, t: errors @ u + added[round(t / STEP) // case.HOLD, n]
        )
        self._add(imu, airframe[1], airframe[2], airframe[3])
        return [self._failing(case.IMUS[n], imu[i]) for i in range(3)]

    def _sensor(self, name: str, angle: Port) -> Port:
        lagged = self._add(blocks.PT1(1.0, case.SENSOR_LAG), angle)
        late = self._add(blocks.Delay(case.SENSOR_DELAY), lagged)
        rounded = blocks.Function(lambda u: case.QUANTUM * math.ceil(u / case.QUANTUM))
        return self._failing(name, self._add(rounded, late))

    def _computer(self, name: str, phi_c: Port, readings: list[tuple[Port, ...]]) -> list[Port]:
        add, function, transfer = self._add, blocks.Function, blocks.TransferFunctionNumDen
        p, r, phi, *angles = (add(function(case.vote), *three) for three in readings)
        damping = add(transfer(*case.ROLL_FILTER), p)
        law = function(lambda phi_c, phi, r, damping: 0.66 * (phi_c - phi) - 0.145 * r - damping)
        roll = add(law, phi_c, phi, r, damping)
        blend = add(function(lambda r, p: -0.7816 * r + 0.172 * p), r, p)
        minus_yaw = add(transfer(*case.YAW_FILTER), blend)
        commands = []
        for sign, demand, angle in zip((-1, 1, -1), (roll, roll, minus_yaw), angles, strict=True):
            error = add(function(lambda d, a, k=sign: k * d - case.FEEDBACK * a), demand, angle)
            terms = add(_bounded_integral(), error), add(transfer(*case.DERIVATIVE), error)
            command = add(function(lambda e, i, d: case.KP * e + i + d), error, *terms)
            commands.append(self._failing(name, command))
        return commands
