"""How the cost grows with ten times the configurations, and with ten times the blocks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import inpresto as ip
from benchmarks.report import Table
from benchmarks.timing import new_cache, timed
from inpresto import blocks, failures, metrics
from studies.dca import study as dca

#: Each figure's runs, at the small size and at the large one.
Seconds = dict[str, tuple[list[float], list[float]]]

_FAILURES = 32


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    yield _configurations((200, 2_000) if quick else (3_000, 30_000), 1 if quick else 2, scratch)
    yield _blocks((16, 160) if quick else (40, 400), 1 if quick else 3, scratch)


def _configurations(sizes: tuple[int, int], repeats: int, scratch: Path) -> Table:
    table = Table(
        "Ten times the configurations",
        f"DCa at level 4, stopped by `max_configurations`, on all cores. The best of {repeats}, "
        "the sizes in turn, after a run that loads the kernel and the libraries.",
    )
    dca.run(level=2).save(scratch / "run")
    seconds: Seconds = defaultdict(lambda: ([], []))
    counts = [0, 0]
    for _ in range(repeats):
        for which, size in enumerate(sizes):
            searching, result = timed(dca.run, level=4, max_configurations=size)
            seconds["search and solve"][which].append(searching)
            seconds["write the files"][which].append(timed(result.save, scratch / "run")[0])
            counts[which] = len(result.configurations)
    table.figure("configurations", _grown(counts))
    _add_times(table, seconds)
    return table


def _blocks(sizes: tuple[int, int], repeats: int, scratch: Path) -> Table:
    table = Table(
        "Ten times the blocks",
        "A ring of coupled servos of five blocks each, all with different parameters and their own "
        "failure modes. The judged signal is the mean of their positions, so no block can be "
        f"merged or dropped. {_FAILURES} single failures, spread round the ring, run for 20,000 "
        f"steps on one core. The best of {repeats}, the sizes in turn.",
    )
    seconds: Seconds = defaultdict(lambda: ([], []))
    parts, operations, felt = [0, 0], [0, 0], [0, 0]
    for _ in range(repeats):
        for which, servos in enumerate(sizes):
            new_cache(scratch)
            study = _ring(servos)
            tracing, bench = timed(study._bench)
            seconds["trace"][which].append(tracing)
            for name, own in (("compile", bench), ("load from the cache", study._bench())):
                seconds[name][which].append(timed(getattr, own.simulator, "kernel")[0])
            singles = np.linspace(0, len(bench.events) - 1, _FAILURES, dtype=int)[:, None]
            limits = np.ones((_FAILURES, 1))
            bench.simulator.judge(singles[:1], limits[:1])  # Computes the reference.
            stepping, rows = timed(bench.simulator.judge, singles, limits)
            seconds["simulate"][which].append(stepping)
            parts[which] = len(study.model._parts)
            operations[which] = len(bench.simulator.system.programs.lanes.nodes)
            felt[which] = int((rows["values"] > 0).sum())
    table.figure("blocks", _grown(parts))
    grew = operations[1] > 9 * operations[0]
    table.check("operations in a step", _grown(operations), "over 9 times", grew)
    total = 2 * _FAILURES
    table.check("failures that move the signal", f"{sum(felt)}", f"all {total}", sum(felt) == total)
    _add_times(table, seconds)
    return table


def _ring(servos: int) -> ip.Study:
    model, random = ip.Model(f"{servos} servos"), np.random.default_rng(0)
    modes = [failures.Omission(rate=1e-6), failures.Stuck(rate=1e-6)]
    model.add("command", blocks.Square(1.0, 0.1))
    for n in range(servos):
        gain, travel, lag, coupling = random.uniform([1, 0.5, 0.05, 0.1], [3, 1.5, 0.5, 0.5])
        model.add(f"coupling{n}", blocks.Gain(coupling), [f"position{(n - 1) % servos}"])
        model.add(f"error{n}", blocks.Sum("++-"), ["command", f"coupling{n}", f"position{n}"])
        model.add(f"drive{n}", blocks.Gain(gain), [f"error{n}"])
        model.add(f"limit{n}", blocks.Saturation(-travel, travel), [f"drive{n}"])
        model.add(f"position{n}", blocks.Lag(lag), [f"limit{n}"], modes)
    model.add("total", blocks.Sum("+" * servos), [f"position{n}" for n in range(servos)])
    model.add("mean", blocks.Gain(1 / servos), ["total"])
    requirement = metrics.Deviation("mean", limit=1.0)
    return ip.Study(model, [requirement], mission_hours=1, window=20.0, inject_at=0.0, step=1e-3)


def _grown(pair: Sequence[float], style: str = ",", unit: str = "") -> str:
    small, large = pair
    return f"{small:{style}} to {large:{style}}{unit}: {large / small:.1f} times"


def _add_times(table: Table, seconds: Seconds) -> None:
    for name, (small, large) in seconds.items():
        table.figure(name, _grown((min(small), min(large)), ".3f", " s"))
