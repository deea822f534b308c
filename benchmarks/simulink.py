"""Opening a Simulink model of 500 blocks."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.report import Table
from benchmarks.timing import python, timed
from inpresto import simulink
from tests.simulink.drawn import CONTAINERS, block, function, subsystem, write

_COLD = """
import sys, time
start = time.perf_counter()
from inpresto import simulink
simulink.load(sys.argv[1])
print(time.perf_counter() - start)
"""
_LOOP = {
    "in": block("Inport"),
    "error": block("Sum", "in", "sensor", Inputs="+-"),
    "sampled": block("ZeroOrderHold", "error", SampleTime=0.01),
    "integral": block("DiscreteIntegrator", "sampled", gainval="k / 2", SampleTime=-1),
    "law": function(
        "function y = law(e, x)\ny = min(max(2 * e + x, -5), 5);", "sampled", "integral"
    ),
    "plant": block("TransferFcn", "law", Numerator="[k]", Denominator="[1 2*k k^2]"),
    "table": block("Lookup", "plant", InputValues="-5:5", Table="tanh(-5:5)"),
    "sensor": block("Saturate", "table"),
    "out": block("Outport", "sensor"),
}


def _chain(loops: int) -> dict[str, object]:
    system = {"0": block("Sin")}
    for number in range(1, loops + 1):
        system[str(number)] = subsystem(_LOOP, str(number - 1), mask={"k": f"1 + {number} / 100"})
    return system


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    table = Table(
        "Opening a Simulink model",
        "Fifty masked subsystems of nine blocks, each a sampled loop with a MATLAB Function and a "
        "table. The time is that of simulink.load in a new interpreter, with its imports.",
    )
    for container in CONTAINERS:
        path = write(scratch / container, _chain(50), container)
        seconds = min(float(python("-c", _COLD, str(path))) for _ in range(1 if quick else 3))
        table.target(f"500 blocks, {container}", f"{seconds:.2f} s", "under 2 s", seconds < 2)
    small, large = (timed(simulink.load, write(scratch / "m", _chain(n)))[0] for n in (50, 200))
    table.figure("2,000 blocks against 500", f"{large / small:.1f} times")
    yield table
