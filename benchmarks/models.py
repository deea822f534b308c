"""Studies that exist to be timed. They use only what the first release had, so it can run them."""

import numpy as np

import inpresto as ip
from inpresto import blocks, failures, metrics

_MODES = (failures.Omission(rate=1e-6), failures.Stuck(rate=1e-6))


def ring(servos: int, failing: int, seed: int = 0) -> ip.Study:
    """Coupled servos of five blocks, no two alike, of which `failing` have two modes each."""
    model, random = ip.Model(f"{servos} servos"), np.random.default_rng(seed)
    model.add("command", blocks.Square(1.0, 0.1))
    for n in range(servos):
        gain, travel, lag, coupling = random.uniform([1, 0.5, 0.05, 0.1], [3, 1.5, 0.5, 0.5])
        modes = _MODES if n * failing % servos < failing else ()
        model.add(f"coupling{n}", blocks.Gain(coupling), [f"position{(n - 1) % servos}"])
        model.add(f"error{n}", blocks.Sum("++-"), ["command", f"coupling{n}", f"position{n}"])
        model.add(f"drive{n}", blocks.Gain(gain), [f"error{n}"])
        model.add(f"limit{n}", blocks.Saturation(-travel, travel), [f"drive{n}"])
        model.add(f"position{n}", blocks.Lag(lag), [f"limit{n}"], modes)
    model.add("total", blocks.Sum("+" * servos), [f"position{n}" for n in range(servos)])
    model.add("mean", blocks.Gain(1 / servos), ["total"])
    return _study(model, "mean")


def dense(states: int) -> ip.Study:
    """A plant with full matrices under integral control, through three voted sensors."""
    model, random = ip.Model(f"{states} states"), np.random.default_rng(0)
    a = random.normal(size=(states, states)) - 2 * states**0.5 * np.eye(states)
    b, c = random.normal(size=(states, 1)), random.normal(size=(1, states))
    c /= c @ np.linalg.solve(-a, b)
    model.add("command", blocks.Square(1.0, 0.1))
    model.add("error", blocks.Sum("+-"), ["command", "voted"])
    model.add("drive", blocks.Integrator(), ["error"], _MODES)
    model.add("plant", blocks.Linear((a, b, c, 0)), ["drive"])
    for n in (1, 2, 3):
        model.add(f"sensor{n}", blocks.Lag(0.02), ["plant"], _MODES)
    model.add("voted", blocks.Voter(0.1), ["sensor1", "sensor2", "sensor3"])
    return _study(model, "plant")


def _study(model: ip.Model, judged: str) -> ip.Study:
    requirements = [metrics.Deviation(judged, limit=0.5)]
    return ip.Study(model, requirements, mission_hours=1, window=10.0, inject_at=2.0, step=5e-3)
