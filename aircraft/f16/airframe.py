"""The rigid body with its aerodynamics and engine, and its trim in level flight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aircraft.f16.aerodynamics import aerodynamics, air_data
from aircraft.f16.engine import engine
from inpresto import Model, Subsystem, blocks

GRAVITY = 32.17  # ft/s^2
PER_MASS = 1.57e-3  # 1/slug
ROTOR = 160.0  # The engine's angular momentum, in slug ft^2/s.

STATES = (
    "speed",
    "alpha",
    "beta",
    "phi",
    "theta",
    "psi",
    "p",
    "q",
    "r",
    "north",
    "east",
    "altitude",
)


class Body(blocks.Block):
    """Motion over a flat earth, with the centre of gravity at the tables' 0.35 of the chord."""

    inputs = ("force", "moment", "thrust")
    outputs = (*STATES, "rates")

    def __init__(self, initial: Sequence[float]) -> None:
        self.initial = initial

    def output(self, t: float, x: np.ndarray, u: np.ndarray) -> list[np.ndarray]:
        return [*x, x[6:9]]

    def derivative(self, t: float, x: np.ndarray, u: np.ndarray) -> list[float]:
        speed, alpha, beta, phi, theta, psi, p, q, r = x[:9]
        force, (rolling, pitching, yawing), thrust = u
        sin, cos = np.sin, np.cos
        # The direction of flight, the direction to its right, and the one below, in body axes.
        ahead = np.array([cos(alpha) * cos(beta), sin(beta), sin(alpha) * cos(beta)])
        aside = np.array([-cos(alpha) * sin(beta), cos(beta), -sin(alpha) * sin(beta)])
        down = np.array([-sin(theta), sin(phi) * cos(theta), cos(phi) * cos(theta)])
        velocity = speed * ahead
        acceleration = PER_MASS * force + GRAVITY * down - np.cross(x[6:9], velocity)
        acceleration[0] += PER_MASS * thrust
        turning = q * sin(phi) + r * cos(phi)
        # The velocity along the heading and across it, both level.
        along = velocity @ [cos(theta), sin(phi) * sin(theta), cos(phi) * sin(theta)]
        across = velocity[1] * cos(phi) - velocity[2] * sin(phi)
        return [
            acceleration @ ahead,
            (acceleration[2] * cos(alpha) - acceleration[0] * sin(alpha)) / (speed * cos(beta)),
            acceleration @ aside / speed,
            p + turning / cos(theta) * sin(theta),
            q * cos(phi) - r * sin(phi),
            turning / cos(theta),
            (0.02755 * p - 0.770 * r + 1.642e-6 * ROTOR) * q
            + 1.055e-4 * rolling
            + 1.642e-6 * yawing,
            (0.9604 * p - 1.792e-5 * ROTOR) * r + 1.759e-2 * (r**2 - p**2) + 1.792e-5 * pitching,
            (-0.7336 * p - 0.02755 * r + 1.587e-5 * ROTOR) * q
            + 1.642e-6 * rolling
            + 1.587e-5 * yawing,
            along * cos(psi) - across * sin(psi),
            along * sin(psi) + across * cos(psi),
            -(velocity @ down),
        ]


class Flight(NamedTuple):
    """The body's `STATES`, the engine's power, and the controls."""

    states: dict[str, float]
    power: float
    throttle: float
    surfaces: Sequence[float]


def airframe(start: Flight) -> Subsystem:
    """The `STATES`, from the throttle and the vector (elevator, aileron, rudder)."""
    unit = Subsystem(
        "airframe",
        inputs=["throttle", "surfaces"],
        outputs={state: f"body.{state}" for state in STATES},
    )
    air = blocks.Function(air_data, ["mach", "pressure"])
    motion = ["body.speed", "body.alpha", "body.beta", "body.rates"]
    body = Body([start.states.get(state, 0.0) for state in STATES])
    unit.add("air", air, ["body.speed", "body.altitude"])
    unit.add("aerodynamics", aerodynamics(), [*motion, "air.pressure", "surfaces"])
    unit.add("engine", engine(start.power), ["throttle", "air.mach", "body.altitude"])
    unit.add("body", body, ["aerodynamics.force", "aerodynamics.moment", "engine"])
    return unit


def open_loop(start: Flight) -> Model:
    """The airframe with its controls held."""
    model = Model("F-16, open loop")
    model.add("throttle", blocks.Constant(start.throttle))
    model.add("surfaces", blocks.Constant(start.surfaces))
    model.add("airframe", airframe(start), ["throttle", "surfaces"])
    return model


def level_flight(speed: float, altitude: float) -> Flight:
    """The trim with the wings level."""
    guess = Flight({"speed": speed, "altitude": altitude}, 10.0, 0.2, [0.0, 0.0, 0.0])
    point = open_loop(guess).trim(
        ["throttle", "surfaces[0]"],
        {"airframe.speed": speed, "airframe.altitude": altitude},
        drifting=[f"airframe/body[{STATES.index('north')}]"],
    )
    signals = point.signals
    return Flight(
        dict(zip(STATES, point.states["airframe/body"], strict=True)),
        signals["airframe/engine/power"],
        signals["throttle"],
        [signals["surfaces[0]"], 0.0, 0.0],
    )
