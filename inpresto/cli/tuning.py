"""Settings for a process that runs one command and ends. None of them changes a result."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def starting() -> Iterator[None]:
    """For the first imports, whose many objects last, and need not be searched for garbage."""
    # OpenBLAS's idle threads spin for 2**n cycles, on the cores that the search needs.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(_ending)


def _ending() -> None:
    # This closes the files that a study left open. The rest need not be taken apart.
    gc.collect()
    gc.freeze()
