"""Today's inpresto beside its first release, which is taken from this clone's history."""

import json
import shutil
import subprocess
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from aircraft.f16.control_law import gains
from benchmarks.baselines.f16 import design_of
from benchmarks.report import Table
from benchmarks.timing import ROOT, new_cache, python, run
from studies.f16 import trim

RELEASE = "b225a41"


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    repeats = 1 if quick else 7
    table = Table(
        "Beside the first release",
        f"Each in a new process on all cores, today's and {RELEASE}'s in turn. Today's run has its "
        "checks and integrates at fourth order; the release's has neither. `inpresto run` writes "
        f"every file, from a warm kernel cache; level 3 is the median of {repeats}. The last "
        "study is the F-16 written with nested `np.interp`, the same file for both, and is timed "
        "from its `run` on.",
    )
    try:
        roots = ROOT, _exported(scratch)
    except (OSError, subprocess.CalledProcessError):
        table.check("the release", "not found", f"git, and a clone with {RELEASE}", False)
        yield table
        return

    def compare(name: str, seconds: Callable[[Path], float], count: int, most: float) -> None:
        runs = [[seconds(root) for root in roots] for _ in range(count)]
        now, then = map(median, zip(*runs, strict=True))
        measured = f"{now:.2f} s against {then:.2f} s: {now / then:.2f} times as long"
        table.target(name, measured, f"at most {most:g}", now <= most * then)

    def command(level: int) -> Callable[[Path], float]:
        return lambda root: (
            run(f"dca --level {level}", scratch / f"{level} {root.name}", root).seconds
        )

    for root in roots:
        command(3)(root)
    compare("`run dca --level 3`", command(3), repeats, 1.25)
    if not quick:
        compare("`run dca --level 4`", command(4), 1, 1.0)

    design, level, states = scratch / "design.json", "2" if quick else "3", []
    design.write_text(json.dumps([part.tolist() for part in design_of(trim, gains(trim))]))

    def nested(root: Path) -> float:
        seconds, count = python(
            "-m", "benchmarks.nested_interp", str(design), level, root=root
        ).split()
        states.append(int(count))
        return float(seconds)

    new_cache(scratch)
    for cache in ("cold", "warm"):
        compare(f"nested `np.interp` at level {level}, {cache}", nested, 1, 0.5)
    measured = f"{states[0]:,} against {states[1]:,}"
    table.check("nested `np.interp`: states", measured, "the same", len(set(states)) == 1)
    yield table


def _exported(scratch: Path) -> Path:
    """The release, with today's benchmarks and the tables that they read."""
    archive, root = scratch / "release.zip", scratch / RELEASE
    git = ["git", "-C", str(ROOT), "archive", "--output", str(archive), RELEASE]
    subprocess.run(git, check=True, capture_output=True)
    with zipfile.ZipFile(archive) as files:
        files.extractall(root)
    for folder in ("benchmarks", "aircraft/f16"):
        shutil.copytree(ROOT / folder, root / folder, dirs_exist_ok=True)
    return root
