"""The afterburning turbofan. Its power runs from 0 at idle, through 50 at military, to 100."""

import numpy as np

from aircraft.f16 import tables
from inpresto import Subsystem, blocks


def _spooling(t: float, x: np.ndarray, u: np.ndarray) -> float:
    (power,), (throttle,) = x, u
    asked = np.where(throttle <= 0.77, 64.94 * throttle, 217.38 * throttle - 117.38)
    # To light or cut the afterburner, it first aims for just across military power.
    lit = power >= 50
    gap = np.where((asked >= 50) == lit, asked, np.where(lit, 40.0, 60.0)) - power
    return gap * np.where(lit, 5.0, np.clip(1.9 - 0.036 * gap, 0.1, 1.0))


def _thrust(power: float, ratings: np.ndarray) -> float:
    idle, military, maximum = ratings
    return military + (power / 50 - 1) * np.where(power < 50, military - idle, maximum - military)


def engine(power: float) -> Subsystem:
    """The thrust in lb, starting from `power`. The throttle runs from 0 to 1."""
    unit = Subsystem("engine", inputs=["throttle", "mach", "altitude"], outputs=["thrust"])
    thrusts = np.stack([tables.IDLE, tables.MIL, tables.MAX], axis=-1)
    ratings = blocks.Lookup([tables.MACHS, tables.ALTITUDES], thrusts, extrapolate=True)
    unit.add("power", blocks.Nonlinear(_spooling, initial=power), ["throttle"])
    unit.add("above the sea", blocks.Saturation(0.0, np.inf), ["altitude"])
    unit.add("ratings", ratings, ["mach", "above the sea"])
    unit.add("thrust", blocks.Function(_thrust), ["power", "ratings"])
    return unit
