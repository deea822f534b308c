"""The F-16's closed loop as one function, in the textbook's form, for NumPy or JAX.

It shares only the tables, the trim and the gains with `aircraft.f16`. The states are the
airframe's 13, then 7 sensors' lags, 3 integrals and 5 actuators. A lag serves all three sensors of
its kind, since failures act on their outputs.
"""

from typing import Any, NamedTuple

import numpy as np

from aircraft.f16 import tables

SENSED = [3, 4, 2, 1, 6, 7, 8]  # phi, theta, beta, alpha, p, q, r
SENSORS, INTEGRALS, ACTUATORS = slice(13, 20), slice(20, 23), slice(23, 28)
STUCK, BIAS, HARDOVER, SLOW = 1, 2, 3, 4
_MODES = {"stuck": STUCK, "bias": BIAS, "hardover": HARDOVER, "slow": SLOW}
COMPONENTS = [
    *(f"{name}{n}" for name in ("phi", "theta", "beta", "alpha", "p", "q", "r") for n in "123"),
    *("left elevator", "right elevator", "left aileron", "right aileron", "rudder"),
]
AXES = np.array([0, 0, 1, 1, 2])
STOPS, RATES = np.array([25, 25, 21.5, 21.5, 30]), np.array([60.0, 60, 80, 80, 120])
#: Each state stays within this of zero.
BOUNDS = np.hstack([np.full(20, np.inf), np.ones(3), STOPS])


class Design(NamedTuple):
    """The trimmed states and inputs, and the regulator's gains."""

    states: Any
    inputs: Any
    gains: Any

    @property
    def start(self) -> Any:
        return np.hstack([self.states, self.states[SENSED], np.zeros(3), self.inputs[1:][AXES]])


def modes_of(*labels: str) -> Any:
    """The mode of each of the 21 sensors and 5 actuators."""
    modes = np.zeros(len(COMPONENTS), dtype=int)
    for component, mode in (label.split(":") for label in labels):
        modes[COMPONENTS.index(component)] = _MODES[mode]
    return modes


class Indexed:
    """Tables that are read by index, and extrapolated. `xp` is NumPy or its like."""

    def __init__(self, xp: Any) -> None:
        self.xp = xp

    def cell(self, x: Any, points: Any) -> tuple[Any, Any]:
        """Where x lies among evenly spaced points: an index, and a share of the next space."""
        place = (x - points[0]) / (points[1] - points[0])
        index = self.xp.clip(self.xp.floor(place), 0, len(points) - 2)
        return index.astype(int), place - index

    def line(self, table: Any, at: tuple[Any, Any]) -> Any:
        (i, share), table = at, self.xp.asarray(table, dtype=float)
        return table[..., i] + share * (table[..., i + 1] - table[..., i])

    def plane(self, table: Any, row: tuple[Any, Any], column: tuple[Any, Any]) -> Any:
        (i, down), (j, across), table = row, column, self.xp.asarray(table, dtype=float)
        low = table[i, j] + across * (table[i, j + 1] - table[i, j])
        high = table[i + 1, j] + across * (table[i + 1, j + 1] - table[i + 1, j])
        return low + down * (high - low)


def _engine(read: Indexed, power: Any, throttle: Any, mach: Any, h: Any) -> tuple[Any, Any]:
    xp = read.xp
    asked = xp.where(throttle <= 0.77, 64.94 * throttle, 217.38 * throttle - 117.38)
    aim = xp.where(asked >= 50, xp.where(power >= 50, asked, 60), xp.where(power >= 50, 40, asked))
    gap = aim - power
    rise = xp.where(power >= 50, 5 * gap, gap * xp.clip(1.9 - 0.036 * gap, 0.1, 1))
    at = read.cell(mach, tables.MACHS), read.cell(xp.maximum(h, 0), tables.ALTITUDES)
    idle, mil, top = (read.plane(own, *at) for own in (tables.IDLE, tables.MIL, tables.MAX))
    low, high = idle + (mil - idle) * power / 50, mil + (top - mil) * (power - 50) / 50
    return rise, xp.where(power < 50, low, high)


def airframe(read: Indexed, x: Any, throttle: Any, de: Any, da: Any, dr: Any) -> list[Any]:
    """The derivatives of its 13 states."""
    xp = read.xp
    vt, alpha, beta, phi, theta, psi, p, q, r, _, _, h, power = (x[n] for n in range(13))
    f = 1 - 0.703e-5 * h
    mach = vt / xp.sqrt(1.4 * 1716.3 * xp.where(h >= 35_000, 390, 519 * f))
    qs = 300 * 0.5 * 2.377e-3 * f**4.14 * vt**2
    rise, thrust = _engine(read, power, throttle, mach, h)

    b, at = xp.degrees(beta), read.cell(xp.degrees(alpha), tables.ALPHAS)
    elevator, slip = read.cell(de, tables.ELEVATORS), read.cell(b, tables.BETAS)
    size, d = read.cell(abs(b), tables.BETA_SIZES), read.line(tables.DAMP, at)
    hp, hq, hr = 15 * p / vt, 5.66 * q / vt, 15 * r / vt

    def lateral(own: Any, by_aileron: Any, by_rudder: Any) -> Any:
        surfaces = read.plane(by_aileron, slip, at) * da / 20
        surfaces += read.plane(by_rudder, slip, at) * dr / 30
        return xp.sign(b) * read.plane(own, size, at) + surfaces

    cx = read.plane(tables.CX, elevator, at) + d[0] * hq
    cy = -0.02 * b + 0.021 * da / 20 + 0.086 * dr / 30 + d[1] * hr + d[2] * hp
    cz = read.line(tables.CZ, at) * (1 - (b / 57.3) ** 2) - 0.19 * de / 25 + d[3] * hq
    roll = 30 * qs * (lateral(tables.CL, tables.DLDA, tables.DLDR) + d[4] * hr + d[5] * hp)
    pitch = 11.32 * qs * (read.plane(tables.CM, elevator, at) + d[6] * hq)
    yaw = 30 * qs * (lateral(tables.CN, tables.DNDA, tables.DNDR) + d[7] * hr + d[8] * hp)

    (sa, ca), (sb, cb), (sf, cf), (st, ct), (sp, cp) = (
        (xp.sin(angle), xp.cos(angle)) for angle in (alpha, beta, phi, theta, psi)
    )
    u, v, w = vt * ca * cb, vt * sb, vt * sa * cb
    du = r * v - q * w - 32.17 * st + 1.57e-3 * (qs * cx + thrust)
    dv = p * w - r * u + 32.17 * ct * sf + 1.57e-3 * qs * cy
    dw = q * u - p * v + 32.17 * ct * cf + 1.57e-3 * qs * cz
    dvt, square = (u * du + v * dv + w * dw) / vt, u * u + w * w
    return [
        dvt,
        (u * dw - w * du) / square,
        (vt * dv - v * dvt) * cb / square,
        p + st / ct * (q * sf + r * cf),
        q * cf - r * sf,
        (q * sf + r * cf) / ct,
        (0.02755 * p - 0.770 * r + 1.642e-6 * 160) * q + 1.055e-4 * roll + 1.642e-6 * yaw,
        (0.9604 * p - 1.792e-5 * 160) * r + 1.759e-2 * (r * r - p * p) + 1.792e-5 * pitch,
        (-0.7336 * p - 0.02755 * r + 1.587e-5 * 160) * q + 1.642e-6 * roll + 1.587e-5 * yaw,
        u * ct * cp + v * (sf * cp * st - cf * sp) + w * (cf * st * cp + sf * sp),
        u * ct * sp + v * (sf * sp * st + cf * cp) + w * (cf * st * sp - sf * cp),
        u * st - v * sf * ct - w * cf * ct,
        rise,
    ]


def _voted(xp: Any, a: Any, b: Any, c: Any) -> Any:
    low, high = xp.minimum(xp.minimum(a, b), c), xp.maximum(xp.maximum(a, b), c)
    middle = xp.maximum(xp.minimum(a, b), xp.minimum(xp.maximum(a, b), c))
    nearer = xp.where(high - middle < middle - low, high, low)
    pair = xp.where(abs(nearer - middle) < 0.05, (nearer + middle) / 2, 0.0)
    return xp.where(high - low < 0.1, middle, pair)


def outputs(xp: Any, x: Any, modes: Any, held: Any) -> Any:
    """What the 26 components put out. `held` is that at the time of the last failure."""
    healthy = xp.concatenate([xp.repeat(x[SENSORS], 3), x[ACTUATORS]])
    return xp.where(modes == STUCK, held, healthy + xp.where(modes == BIAS, 0.08, 0.0))


def slopes(xp: Any, x: Any, phi_c: Any, modes: Any, held: Any, design: Design) -> Any:
    given = outputs(xp, x, modes, held)
    errors = _voted(xp, given[0:21:3], given[1:21:3], given[2:21:3]) - design.states[SENSED]
    errors = errors - phi_c * np.eye(7)[0]
    demand = design.inputs[1:] - design.gains @ xp.concatenate([errors, x[INTEGRALS]])
    aims = xp.where(modes[21:] == HARDOVER, STOPS, demand[AXES])
    most = xp.where(modes[21:] == SLOW, RATES / 10, RATES)
    moving = xp.clip(20.2 * (aims - x[ACTUATORS]), -most, most)
    surfaces = (given[21] + given[22]) / 2, (given[23] + given[24]) / 2, given[25]
    body = xp.stack(airframe(Indexed(xp), x, design.inputs[0], *surfaces))
    return xp.concatenate([body, (x[np.array(SENSED)] - x[SENSORS]) / 0.01, errors[:3], moving])


def design_of(trim: Any, gains: Any) -> Design:
    states = np.array([*trim.states.values(), trim.power])
    return Design(states, np.array([trim.throttle, *trim.surfaces]), gains)
