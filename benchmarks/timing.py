"""Timing of calls, and of whole commands."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")
ROOT = Path(__file__).resolve().parents[1]

# Linux charges a child with its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import json, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
seconds, peak = time.perf_counter() - start, float("nan")
if sys.platform != "win32":
    import resource
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
print(json.dumps([seconds, peak / 1e6]))
sys.exit(status)
"""


class Cost(NamedTuple):
    """`megabytes` is the peak resident memory, and NaN on Windows."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def timed(call: Callable[..., T], *args: Any, **options: Any) -> tuple[float, T]:
    start = time.perf_counter()
    value = call(*args, **options)
    return time.perf_counter() - start, value


def new_cache(scratch: Path) -> None:
    """Give this process and its children an empty kernel cache, and leave the user's alone."""
    os.environ["INPRESTO_CACHE"] = tempfile.mkdtemp(dir=scratch)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread, and any that it starts, to one core, on a system that allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def python(*args: str, root: Path = ROOT) -> str:
    """What a new interpreter prints. It takes inpresto from `root`, and may keep its bytecode."""
    done = subprocess.run(
        [sys.executable, *args],
        capture_output=True,
        text=True,
        errors="replace",
        cwd=root,
        env=os.environ | {"PYTHONPATH": str(root), "PYTHONDONTWRITEBYTECODE": ""},
    )
    if done.returncode:
        raise RuntimeError(f"A command ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def command(arguments: str, out: Path) -> list[str]:
    return [sys.executable, "-m", "inpresto", "run", *arguments.split(), "--out", str(out)]


def run(arguments: str, out: Path, root: Path = ROOT) -> Cost:
    """The whole of ``inpresto run``, from the interpreter's start to its exit."""
    return Cost(*json.loads(python("-c", _LAUNCHER, *command(arguments, out), root=root)))
