"""A search of a million configurations, with every file written."""

from collections.abc import Iterator
from pathlib import Path

import inpresto as ip
from benchmarks.report import Table
from benchmarks.timing import run
from studies.ddca import study


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    size, out = 10_000 if quick else 1_000_000, scratch / "run"
    outer = study.run(level=3, check=False).unreliability  # This also warms the cache.
    arguments = f"ddca --level 5 --max-configurations {size}"
    table = Table(
        "A million configurations",
        f"`inpresto run {arguments}` in a new process on all cores, with its checks and every "
        "output file: wall time and peak resident memory. The target is for two cores.",
    )
    cost = run(arguments, out)
    met = cost.seconds <= 150 and cost.megabytes <= 1500
    table.target("the command", str(cost), "150 s, 1,500 MB", met)
    result = ip.load(out)
    count, inner = len(result.configurations), result.unreliability
    table.check("configurations", f"{count:,}", f"about {size:,}", 0.99 * size <= count <= size)
    inside = outer.lower <= inner.lower <= inner.upper <= outer.upper
    table.check("bounds", "{:.6e} to {:.6e}".format(*inner), "inside level 3's", inside)
    for name in ("configurations.csv", "results.xlsx", "report.html", "run.npz"):
        table.figure(f"`{name}`", f"{(out / name).stat().st_size / 1e6:,.1f} MB")
    yield table
