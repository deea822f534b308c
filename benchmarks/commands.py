"""Whole commands, as a user runs them."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import inpresto as ip
from benchmarks.report import Table
from benchmarks.timing import Cost, new_cache, run
from studies.ddca import study as ddca


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    repeats = 1 if quick else 3
    table = Table(
        "Whole commands",
        "`inpresto run` in a new process on all cores, with every output file written: wall time "
        f"and peak resident memory. Level 3 is the median of {repeats}, cold and warm in turn; the "
        "others run once, warm. Cold means an empty kernel cache. DDCa's level 4 is counted from "
        "its level-3 tree, and not simulated.",
    )
    cold, warm = [], []
    for _ in range(repeats):
        new_cache(scratch)
        cold.append(run("dca --level 3", scratch / "level3"))
        warm.append(run("dca --level 3", scratch / "level3"))
    for name, costs, most in (("warm", warm, 4), ("cold", cold, 20)):
        cost = Cost(*map(median, zip(*costs, strict=True)))
        table.target(f"`dca --level 3`, {name}", str(cost), f"{most} s", cost.seconds <= most)
    level3 = ip.load(scratch / "level3")
    table.figure("level 3: bounds", _bounds(level3))
    if not quick:
        _level4(table, level3, scratch / "level4")
    _tolerance(table, 0.05 if quick else 0.005, scratch / "tolerance")
    yield table


def _level4(table: Table, level3: ip.Result, out: Path) -> None:
    cost = run("dca --level 4", out)
    met = cost.seconds <= 90 and cost.megabytes <= 1500
    table.target("`dca --level 4`", str(cost), "90 s, 1,500 MB", met)
    level4 = ip.load(out)
    outer, inner = level3.unreliability, level4.unreliability
    inside = outer.lower <= inner.lower <= inner.upper <= outer.upper
    table.check("level 4: bounds", _bounds(level4), "inside level 3's", inside)
    size, counted = len(level4.configurations), _next_level(level3)
    table.check("level 4: configurations", f"{size:,}", f"{counted:,}, as counted", size == counted)


def _tolerance(table: Table, tolerance: float, out: Path) -> None:
    # This also loads its kernel into the cache.
    level4 = _next_level(ddca.run(level=3, check=False))
    arguments = f"ddca --tolerance {tolerance}"
    table.figure(f"`{arguments}`", str(run(arguments, out)))
    result = ip.load(out)
    (lower, upper), size = result.unreliability, len(result.configurations)
    gap = (upper - lower) / lower
    table.figure("tolerance: bounds", _bounds(result))
    table.check("tolerance: gap / lower", f"{gap:.7f}", f"at most {tolerance}", gap <= tolerance)
    table.target(
        "tolerance: configurations", f"{size:,}", f"under level 4's {level4:,}", size < level4
    )


def _next_level(result: ip.Result) -> int:
    """The configurations of a search one level deeper: the root, and one for each exit."""
    return 1 + int(result._record.tree.exits.sum())


def _bounds(result: ip.Result) -> str:
    return "{:.6e} to {:.6e}".format(*result.unreliability)
