"""Our random numbers, for the baselines, so that runs can be compared step by step."""

import numpy as np

from benchmarks.baselines import case
from studies.dca import study


def draws() -> case.Draws:
    """Over two windows."""
    terms = ("p scale", "r scale", "misalignment", "p error", "r error", "phi error")
    names = [f"{imu}/{term}" for imu in case.IMUS for term in terms]
    commands = []
    for computer in case.COMPUTERS:
        signals = study.simulate(f"{computer}:random > LA:stuck", signals=names).signals
        samples = signals.iloc[:: round(case.HOLD * case.STEP / study.step)]
        commands.append(samples[[f"{computer}.{port}" for port in ("left", "right", "rudder")]])
    errors = samples[names].to_numpy().reshape(-1, len(case.IMUS), len(terms))
    arrays = errors[0, :, :2], errors[0, :, 2], errors[:, :, 3:], np.stack(commands, axis=1)
    return case.Draws(*(array.copy() for array in arrays))
