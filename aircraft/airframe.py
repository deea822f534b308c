"""Lateral-directional dynamics, linear about level flight."""

from math import cos, sin, tan

from inpresto import blocks

SPEED = 178.0  # m/s
ALPHA = 0.216  # The angle of attack at trim, in rad.
GRAVITY = 9.81  # m/s^2

STATES = ("beta", "p", "r", "phi")
A = (
    (-50.69 / SPEED, sin(ALPHA), -cos(ALPHA), GRAVITY * cos(ALPHA) / SPEED),
    (-32.3, -0.374, 2.40, 0.0),
    (1.06, -0.0406, -0.0809, 0.0),
    (0.0, 1.0, tan(ALPHA), 0.0),
)
B = (
    (0.0, 0.0, 0.0179),
    (-3.175, 3.175, 6.66),
    (-0.855, 0.855, -1.18),
    (0.0, 0.0, 0.0),
)


def airframe() -> blocks.Linear:
    """Sideslip, roll rate, yaw rate and bank angle, from the three surfaces' angles."""
    every_state = [[float(row == column) for column in STATES] for row in STATES]
    surfaces = ["left aileron", "right aileron", "rudder"]
    return blocks.Linear((A, B, every_state, 0), inputs=surfaces, outputs=STATES)


def heading() -> blocks.Linear:
    """psi' = r / cos(alpha)."""
    return blocks.Linear(([1 / cos(ALPHA)], [1, 0]), inputs=["r"], outputs=["psi"])
