"""Replace a set of files in a folder all together, or not at all.

New files are written aside, into `.draft`. Renaming that to `.incoming` commits them. The old
files then move to `.previous` and the new ones move in, so the folder never shows a mixture, and
after a kill the next reader or writer finishes the move.
"""

import contextlib
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from inpresto.core.errors import InputError

Writer = Callable[[Path], object]


@cache
def _lock(folder: Path) -> Any:
    from filelock import FileLock

    return FileLock(folder / ".lock")


@contextlib.contextmanager
def claimed(folder: Path, waiting: Callable[[], object] | None = None) -> Iterator[None]:
    """Keep other writers out of `folder`, after any that is there now has finished."""
    lock = _lock(folder.resolve())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except TimeoutError:
            if waiting:
                waiting()
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"Results cannot be written in {folder} ({error.strerror or error}). "
            "Choose another folder."
        ) from error
    try:
        _move_in(folder)
        yield
    finally:
        lock.release()


def recover(folder: Path) -> None:
    """Finish a replacement that a kill interrupted."""
    if (folder / ".incoming").is_dir():
        with claimed(folder):
            pass


def publish(folder: Path, writers: Mapping[str, Writer]) -> None:
    """Have each writer make its file, then swap them all in."""
    draft = folder / ".draft"
    with claimed(folder):
        shutil.rmtree(draft, ignore_errors=True)
        try:
            draft.mkdir()
            for name, write in writers.items():
                write(draft / name)
                with (draft / name).open("r+b") as file:
                    os.fsync(file.fileno())
            draft.rename(folder / ".incoming")
        except OSError as error:
            raise InputError(
                f"The results could not be written in {folder} ({error.strerror or error}). "
                "What was there is unchanged. Free some space, or choose another folder."
            ) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        _move_in(folder)


def write_file(path: Path, write: Writer) -> None:
    """Replace one file, leaving nothing else beside it."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write(draft)
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} could not be written ({error.strerror or error}). "
            "Close it if it is open, or choose another place."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _move_in(folder: Path) -> None:
    incoming, previous = folder / ".incoming", folder / ".previous"
    if incoming.is_dir():
        names = sorted(path.name for path in incoming.iterdir())
        previous.mkdir(exist_ok=True)
        for name in names:
            try:
                if (folder / name).is_dir():
                    raise IsADirectoryError(0, "it is a folder")
                if (folder / name).exists():
                    (folder / name).replace(previous / name)
            except OSError as error:
                raise _set_aside(folder, name, error) from error
        for name in names:
            (incoming / name).replace(folder / name)
        incoming.rmdir()
    shutil.rmtree(previous, ignore_errors=True)


def _set_aside(folder: Path, name: str, error: OSError) -> InputError:
    """Put the old files back, and keep the new ones whole in a folder of their own."""
    previous = folder / ".previous"
    for old in previous.iterdir():
        old.replace(folder / old.name)
    previous.rmdir()
    aside = folder / time.strftime("unsaved-%Y%m%d-%H%M%S")
    while aside.exists():
        aside = aside.with_name(aside.name + "+")
    (folder / ".incoming").rename(aside)
    return InputError(
        f"{folder / name} cannot be replaced ({error.strerror}); it may be open in another "
        f"program. The earlier results are unchanged, and the new ones are in {aside}. "
        "Close the file and move them up, or use them where they are."
    )
