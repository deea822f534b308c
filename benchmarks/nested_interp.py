"""The F-16 as the first release had it written: single numbers, and tables as nested np.interp.

Run as a module, it takes a file with a `Design`, and prints the time and the size of a search.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import inpresto as ip
from benchmarks.baselines import f16
from inpresto import blocks, failures, metrics

_MEASURED = ("phi", "theta", "beta", "alpha", "p", "q", "r")


class _Nested(f16.Indexed):
    def cell(self, x: Any, points: Any) -> tuple[Any, Any]:
        return x, points

    def line(self, table: Any, at: tuple[Any, Any]) -> Any:
        return np.interp(*at, table) if table.ndim == 1 else [np.interp(*at, row) for row in table]

    def plane(self, table: Any, row: tuple[Any, Any], column: tuple[Any, Any]) -> Any:
        return np.interp(*row, self.line(table, column))


class _Actuator(blocks.Block):
    hardover = 0.0

    def __init__(self, stop: float, rate: float, initial: float) -> None:
        self.stop, self.rate, self.initial = stop, rate, initial

    def output(self, t: Any, x: Any, u: Any) -> Any:
        return x[0]

    def derivative(self, t: Any, x: Any, u: Any) -> Any:
        aim = np.clip(u[0] + self.hardover, -self.stop, self.stop)
        return np.clip(20.2 * (aim - x[0]), -self.rate, self.rate)


def study(design: f16.Design) -> ip.Study:
    def flight(t: Any, x: Any, u: Any) -> list[Any]:
        surfaces = (u[0] + u[1]) / 2, (u[2] + u[3]) / 2, u[4]
        return f16.airframe(_Nested(np), x, design.inputs[0], *surfaces)

    model, actuators = ip.Model("F-16"), f16.COMPONENTS[21:]
    airframe = blocks.Nonlinear(
        flight,
        lambda t, x, u: x[f16.SENSED],
        initial=design.states,
        inputs=actuators,
        outputs=_MEASURED,
    )
    model.add("airframe", airframe, actuators)
    modes = [failures.Stuck(rate=2e-6), failures.Bias(0.08, rate=1e-6)]
    for name, level in zip(_MEASURED, design.states[f16.SENSED], strict=True):
        for n in "123":
            model.add(name + n, blocks.Lag(0.01, level), [f"airframe.{name}"], modes)
        model.add(f"voted {name}", blocks.Voter(0.05), [name + n for n in "123"])
        model.add(f"{name}_c", blocks.Square(0.3, 0.1) if name == "phi" else blocks.Constant(level))
        model.add(f"{name} error", blocks.Sum("+-"), [f"voted {name}", f"{name}_c"])
    for name in _MEASURED[:3]:
        model.add(f"{name} integral", blocks.Integrator(limits=(-1.0, 1.0)), [f"{name} error"])
    terms = [f"{name} error" for name in _MEASURED] + [f"{name} integral" for name in _MEASURED[:3]]
    law = blocks.Function(
        lambda a, b, c, d, e, f, g, h, i, j: list(
            design.inputs[1:] - design.gains @ np.array([a, b, c, d, e, f, g, h, i, j])
        ),
        outputs=("0", "1", "2"),
    )
    model.add("law", law, terms)
    for name, axis, stop, rate in zip(actuators, f16.AXES, f16.STOPS, f16.RATES, strict=True):
        modes = [
            failures.Stuck(rate=2e-7),
            failures.Changed({"hardover": 1e3}, rate=1e-8, name="hardover"),
            failures.Changed({"rate": rate / 10}, rate=1e-6, name="slow"),
        ]
        model.add(name, _Actuator(stop, rate, design.inputs[1 + axis]), [f"law.{axis}"], modes)
    limits = {"phi": 0.35, "theta": 0.15, "alpha": 0.1, "beta": 0.1}
    needs = [metrics.Deviation(f"airframe.{name}", limit) for name, limit in limits.items()]
    return ip.Study(model, needs, mission_hours=500, window=10.0, inject_at=2.0, step=5e-3)


if __name__ == "__main__":
    own = study(f16.Design(*map(np.array, json.loads(Path(sys.argv[1]).read_bytes()))))
    start = time.perf_counter()
    result = own.run(level=int(sys.argv[2]))
    print(time.perf_counter() - start, result.states)
