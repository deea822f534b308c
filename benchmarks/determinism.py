"""The rows must not depend on how the work was shared out, or on an interruption."""

import hashlib
import logging
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from distributed import LocalCluster

from benchmarks.report import Table
from benchmarks.timing import command, run

_STUDY = "dca --level 3 --quiet"
# Past the single failures, and well short of the end.
_CHECKPOINT_BYTES = 60_000


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    table = Table(
        "Identical rows",
        "The SHA-256 of `configurations.csv` from `inpresto run dca --level 3`. The cluster is a "
        "dask scheduler and two worker processes on the loopback interface. The interrupted run "
        "has one worker, is killed among the double failures, and is resumed with two.",
    )
    run(f"{_STUDY} --workers 1", scratch / "one")
    expected = _digest(scratch / "one")
    table.figure("one worker", expected)

    def compare(name: str, options: str, folder: str) -> None:
        run(f"{_STUDY} {options}", scratch / folder)
        digest = _digest(scratch / folder)
        table.check(name, digest, "the same", digest == expected)

    compare("two workers", "--workers 2", "two")
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # The scheduler serves HTTP even with no dashboard, by default on port 8787.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(scratch),
        silence_logs=logging.ERROR,
    ) as cluster:
        compare("cluster", f"--scheduler {cluster.scheduler_address}", "cluster")
        tasks = cluster.scheduler.n_tasks
    table.check("cluster: tasks", f"{tasks}", "some", tasks > 0)
    kept = _interrupt(scratch / "resumed")
    table.check("killed: checkpoint", f"{kept:,} bytes", "some, and no results", kept > 0)
    compare("resumed", "--workers 2 --resume", "resumed")
    yield table


def _digest(folder: Path) -> str:
    return hashlib.sha256((folder / "configurations.csv").read_bytes()).hexdigest()[:16]


def _interrupt(out: Path) -> int:
    """Kill a run part of the way. Returns its checkpoint's size, or 0 if it got to the end."""

    def size() -> int:
        try:
            return (out / "checkpoint").stat().st_size
        except FileNotFoundError:
            return 0

    with subprocess.Popen(command(f"{_STUDY} --workers 1", out)) as process:
        while process.poll() is None and size() < _CHECKPOINT_BYTES:
            time.sleep(0.005)
        process.kill()
    return 0 if (out / "configurations.csv").exists() else size()
