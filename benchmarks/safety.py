"""Solving a stored run again with maintenance, and with uncertain rates."""

from collections.abc import Iterator
from pathlib import Path

import inpresto as ip
from benchmarks.report import Table
from benchmarks.timing import timed
from studies.edca_safety import study


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    table = Table(
        "The safety case",
        "`edca-safety` at level 3: a life of 20,000 h in flights of 2 h, with two conditions. "
        "Solving is `solve(maintenance=...)` and the table of conditions. The 10,000 draws, at an "
        "error factor of 3, give the unreliability and each figure per hour. Each is run once.",
    )
    result = study.run(3, check=False)
    components = result.rates["component"]
    policies = {
        "the study's policy": study.maintenance,
        "alarms, and all inspected at 500 h": ip.Maintenance(
            2.0, [], dict.fromkeys(components, 500)
        ),
        "alarms only": ip.Maintenance(2.0),
    }
    for name, policy in list(policies.items())[: 1 if quick else None]:
        seconds, solved = timed(_solved, result, policy)
        table.target(f"{name}: solving", f"{seconds:.2f} s", "2 s", seconds < 2)
        seconds, _ = timed(_drawn, solved)
        table.target(f"{name}: 10,000 draws", f"{seconds:.2f} s", "5 s", seconds < 5)
    yield table


def _solved(result: ip.Result, policy: ip.Maintenance) -> ip.Result:
    solved = result.solve(maintenance=policy)
    assert len(solved.conditions)
    return solved


def _drawn(result: ip.Result) -> object:
    spread = result.uncertainty(3)
    return spread.mean, spread.per_hour, spread.conditions
