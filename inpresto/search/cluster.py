"""Batches on a dask.distributed cluster. Workers need inpresto, and none of the user's files."""

import io
import pickle
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import Any

from inpresto.core.errors import InputError
from inpresto.core.version import __version__
from inpresto.engine.simulator import Simulator
from inpresto.engine.verdicts import Rows
from inpresto.files.sources import is_users
from inpresto.search.workers import Batch

_LOCK = threading.Lock()
_PATIENCE = 10.0  # seconds


def _packed(simulator: Simulator) -> bytes:
    """Blocks travel as traced programs. Users' own metrics are Python, and travel by value."""
    import cloudpickle

    registered: list[ModuleType] = []

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, FunctionType | type | ModuleType):
                module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__)
                if module and is_users(module) and module.__name__ not in known:
                    cloudpickle.register_pickle_by_value(module)
                    known.add(module.__name__)
                    registered.append(module)
            return super().reducer_override(item)

    known, stream = cloudpickle.list_registry_pickle_by_value(), io.BytesIO()
    try:
        Packer(stream).dump(simulator)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"A metric cannot be sent to the cluster ({error}). Keep open files, locks and "
            "connections out of its function."
        ) from error
    finally:
        for module in registered:
            cloudpickle.unregister_pickle_by_value(module)
    return stream.getvalue()


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Simulator:
    return pickle.loads(packed)


def _judge(version: str, packed: bytes, batch: Batch) -> Rows:
    if version != __version__:
        raise InputError(f"A worker has inpresto {__version__}. Install {version} on every one.")
    with _LOCK:
        simulator = _unpacked(packed)
    return simulator.judge(*batch)


class _Cluster:
    def __init__(self, simulator: Simulator, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        # A task's result is computed again if its worker dies; scattered data would be lost.
        self._packed = client.submit(bytes, _packed(simulator), pure=False)
        self._counted, self._threads = -float("inf"), 1

    @property
    def width(self) -> int:
        if time.monotonic() > self._counted + 2:
            self._counted, self._threads = time.monotonic(), sum(self._client.nthreads().values())
        return max(self._threads, 1)

    def submit(self, batch: Batch) -> "Future[Rows]":
        return self._executor.submit(_judge, __version__, self._packed, batch)


@contextmanager
def cluster(simulator: Simulator, client: Any) -> Iterator[_Cluster]:
    """`client` is a dask Client, or the address of a scheduler."""
    if not isinstance(client, str):
        if not hasattr(client, "get_executor"):
            raise InputError(f"The client is {client!r}. Give a dask.distributed.Client.")
        yield _Cluster(simulator, client)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        connection = Client(client, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {client!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with connection:
        if not connection.nthreads():
            try:
                connection.wait_for_workers(1, timeout=3 * _PATIENCE)
            except TimeoutError:
                raise InputError(
                    f"The scheduler at {client!r} has no workers. Start `dask worker {client}`."
                ) from None
        yield _Cluster(simulator, connection)
