"""The air, and the forces and moments that it puts on the airframe."""

import numpy as np

from aircraft.f16 import tables
from inpresto import Subsystem, blocks

AREA, SPAN, CHORD = 300.0, 30.0, 11.32  # ft^2 and ft


def air_data(speed: float, altitude: float) -> list[np.ndarray]:
    """The Mach number, and the dynamic pressure in lb/ft^2."""
    fall = 1 - 0.703e-5 * altitude
    rankine = np.where(altitude < 35_000, 519 * fall, 390.0)
    return [speed / np.sqrt(1.4 * 1716.3 * rankine), 0.5 * 2.377e-3 * fall**4.14 * speed**2]


def _lookup(breakpoints: list[np.ndarray], *coefficients: np.ndarray) -> blocks.Lookup:
    """Coefficients that share their breakpoints, as one vector."""
    return blocks.Lookup(breakpoints, np.stack(coefficients, axis=-1), extrapolate=True)


def _odd(half: np.ndarray) -> np.ndarray:
    return np.concatenate([-half[:0:-1], half])


def _static(
    beta: float,
    surfaces: np.ndarray,
    pitch: np.ndarray,
    normal: float,
    slip: np.ndarray,
    control: np.ndarray,
) -> list[float]:
    elevator, aileron, rudder = surfaces * [1 / 25, 1 / 20, 1 / 30]
    cy = -0.02 * beta + 0.021 * aileron + 0.086 * rudder
    cz = normal * (1 - (beta / 57.3) ** 2) - 0.19 * elevator
    cl, cn = slip + aileron * control[:2] + rudder * control[2:]
    return [pitch[0], cy, cz, cl, pitch[1], cn]


def _damping(speed: float, rates: np.ndarray, derivatives: np.ndarray) -> list[float]:
    p, q, r = rates * [SPAN, CHORD, SPAN] * (0.5 / speed)
    xq, yr, yp, zq, lr, lp, mq, nr, np_ = derivatives
    return [xq * q, yr * r + yp * p, zq * q, lr * r + lp * p, mq * q, nr * r + np_ * p]


def _loads(pressure: float, coefficients: np.ndarray) -> list[np.ndarray]:
    scaled = pressure * AREA * coefficients
    return [scaled[:3], scaled[3:] * [SPAN, CHORD, SPAN]]


def aerodynamics() -> Subsystem:
    """The force and moment in body axes, from the coefficients (CX, CY, CZ, Cl, Cm, Cn).

    `rates` is (p, q, r), and `surfaces` is (elevator, aileron, rudder).
    """
    unit = Subsystem(
        "aerodynamics",
        inputs=["speed", "alpha", "beta", "rates", "pressure", "surfaces"],
        outputs={"force": "loads.force", "moment": "loads.moment"},
    )
    alphas, slips = tables.ALPHAS, _odd(tables.BETA_SIZES)
    pitch = _lookup([tables.ELEVATORS, alphas], tables.CX, tables.CM)
    slip = _lookup([slips, alphas], _odd(tables.CL), _odd(tables.CN))
    control = _lookup([tables.BETAS, alphas], tables.DLDA, tables.DNDA, tables.DLDR, tables.DNDR)
    unit.add("alpha deg", blocks.Gain(180 / np.pi), ["alpha"])
    unit.add("beta deg", blocks.Gain(180 / np.pi), ["beta"])
    unit.add("pitch", pitch, ["surfaces[0]", "alpha deg"])
    unit.add("normal", blocks.Lookup(alphas, tables.CZ, extrapolate=True), ["alpha deg"])
    unit.add("slip", slip, ["beta deg", "alpha deg"])
    unit.add("control", control, ["beta deg", "alpha deg"])
    unit.add("derivatives", _lookup([alphas], *tables.DAMP), ["alpha deg"])
    terms = ["beta deg", "surfaces", "pitch", "normal", "slip", "control"]
    unit.add("static", blocks.Function(_static), terms)
    unit.add("damping", blocks.Function(_damping), ["speed", "rates", "derivatives"])
    unit.add("coefficients", blocks.Sum("++"), ["static", "damping"])
    unit.add("loads", blocks.Function(_loads, ["force", "moment"]), ["pressure", "coefficients"])
    return unit
