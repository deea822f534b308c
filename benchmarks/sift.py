"""The largest bundled performability analysis."""

import json
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.report import Table
from benchmarks.timing import python

_SCRIPT = """
import time
start = time.perf_counter()
from studies.sift import performability
built = time.perf_counter()
performability.evaluate()
print([built - start, time.perf_counter() - built, len(performability.systems)])
"""


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    repeats = 1 if quick else 5
    runs = [json.loads(python("-c", _SCRIPT)) for _ in range(repeats)]
    building, evaluating, systems = map(median, zip(*runs, strict=True))
    total = median(build + evaluate for build, evaluate, _ in runs)
    table = Table(
        "SIFT",
        f"`studies.sift.performability` in a new process, imports included. "
        f"The median of {repeats}.",
    )
    table.figure("import and build", f"{building:.2f} s")
    table.figure(f"evaluate {systems} systems", f"{evaluating:.2f} s")
    table.target("both", f"{total:.2f} s", "under 2 s", total < 2)
    yield table
