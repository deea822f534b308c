"""The aircraft under its autopilot, with triplex sensors and five actuators.

The failure rates, and the sensors' lags, biases and tolerances, are illustrative.
"""

from typing import NamedTuple

import numpy as np

from aircraft.f16.airframe import Flight, airframe
from aircraft.f16.control_law import MEASURED, autopilot
from inpresto import Model, blocks, failures

SENSOR_LAG, ACTUATOR_LAG = 0.01, 1 / 20.2  # s
VOTER_TOLERANCE = 0.05  # rad or rad/s
SENSOR_MODES = (failures.Stuck(rate=2e-6), failures.Bias(0.08, rate=1e-6))


class Surface(NamedTuple):
    """Which of the three demands it follows, its stop in degrees, and its rate in degrees/s."""

    axis: int
    stop: float
    rate: float


SURFACES = {
    "left elevator": Surface(0, 25.0, 60.0),
    "right elevator": Surface(0, 25.0, 60.0),
    "left aileron": Surface(1, 21.5, 80.0),
    "right aileron": Surface(1, 21.5, 80.0),
    "rudder": Surface(2, 30.0, 120.0),
}


def _actuator_modes(surface: Surface) -> list[failures.Mode]:
    """It jams; or its valve opens fully, and it runs to the stop; or it loses pressure."""
    runaway = blocks.Nonlinear(
        lambda t, x, u: np.minimum((surface.stop - x[0]) / ACTUATOR_LAG, surface.rate)
    )
    return [
        failures.Stuck(rate=2e-7),
        failures.Replaced(runaway, rate=1e-8, name="hardover"),
        failures.Changed({"rate": surface.rate / 10}, rate=1e-6, name="slow"),
    ]


def f16(trim: Flight, roll_command: blocks.Block) -> Model:
    """The tables know one elevator and one aileron, so each is the mean of a pair."""
    model = Model("F-16")
    model.add("phi_c", roll_command)
    model.add("throttle", blocks.Constant(trim.throttle))
    for name in MEASURED:
        sensors = [f"{name}{n}" for n in (1, 2, 3)]
        for sensor in sensors:
            lag = blocks.Lag(SENSOR_LAG, trim.states[name])
            model.add(sensor, lag, [f"airframe.{name}"], SENSOR_MODES, group="sensor")
        model.add(f"voted {name}", blocks.Voter(VOTER_TOLERANCE), sensors)
    model.add("autopilot", autopilot(trim), ["phi_c", *(f"voted {name}" for name in MEASURED)])
    for name, surface in SURFACES.items():
        axis, stop, rate = surface
        actuator = blocks.Actuator(ACTUATOR_LAG, rate, (-stop, stop), trim.surfaces[axis])
        model.add(
            name, actuator, [f"autopilot[{axis}]"], _actuator_modes(surface), group="actuator"
        )
    means = blocks.Function(lambda a, b, c, d, rudder: [(a + b) / 2, (c + d) / 2, rudder])
    model.add("surfaces", means, list(SURFACES))
    model.add("airframe", airframe(trim), ["throttle", "surfaces"])
    return model
