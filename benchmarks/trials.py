"""What averaging over trials costs."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from scipy import stats

import inpresto as ip
from benchmarks.report import Table
from benchmarks.timing import run, timed
from inpresto import blocks, failures, metrics
from studies.ddca import study as ddca


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    level, trials = (2, 8) if quick else (3, 32)
    table = Table(
        "Trials",
        f"DDCa at level {level} on all cores, with windows of 40 s. One trial injects at 15 s, and "
        f"is the median of three. The {trials} draw their instants from 10 to 20 s, and each has "
        "its own noise. The search is `run(check=False)` with the kernel compiled. Memory is the "
        "peak of the whole command, with its checks and files.",
    )
    one = dataclasses.replace(ddca, window=40.0, inject_at=15.0)
    one.run(2, check=False)
    single = median(timed(one.run, level, check=False)[0] for _ in range(3))
    many = dataclasses.replace(one, inject_at=stats.Uniform(a=10, b=20), trials=trials)
    seconds, result = timed(many.run, level, check=False)
    table.figure("search of one trial", f"{single:.2f} s")
    measured = f"{seconds:.1f} s, {seconds / single:.1f} times"
    table.target(f"search of {trials}", measured, f"{trials} times", seconds <= trials * single)
    cost = run(f"ddca --level {level} --inject-between 10 20 --trials {trials}", scratch / "run")
    table.target("the whole command", str(cost), "1,000 MB", cost.megabytes < 1000)
    same = ip.load(scratch / "run").unreliability == result.unreliability
    table.check("its lower bound", f"{result.unreliability.lower:.4e}", "the search's", same)
    table.figure("one mode, 4,096 trials in the lanes", _lanes(quick))
    yield table


def _lanes(quick: bool) -> str:
    """Noise gives each trial a tape of its own, so that trials cannot share the lanes."""
    times = []
    for source in (blocks.Constant(0.0), blocks.Noise(1e-3, 0.01)):
        model = ip.Model("sensor")
        model.add("hiss", source)
        model.add("sine", blocks.Sine(1.0, 1.0))
        model.add("x", blocks.Sum("++"), ["sine", "hiss"], [failures.Stuck(rate=1e-6)])
        model.add("y", blocks.Linear(([1], [1e-4, 0.01, 1])), ["x"])
        study = ip.Study(
            model,
            [metrics.Deviation("y", 1.5)],
            mission_hours=1,
            window=4.0,
            inject_at=stats.Uniform(a=0, b=1),
            step=0.002,
            trials=256 if quick else 4096,
        )
        dataclasses.replace(study, trials=2).run(check=False)
        times.append(timed(study.run, check=False)[0])
    return f"{times[0]:.2f} s; {times[1] / times[0]:.1f} times as long with noise"
