"""A journal of finished batches, from which an interrupted search goes on.

The search is deterministic, so resuming is running it again with those batches' answers known.
"""

import contextlib
import hashlib
import struct
import warnings
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from inpresto.core.errors import InputError

_MAGIC = b"inpresto checkpoint 1\n"
_FRAME = struct.Struct("<II")
_KEY = hashlib.sha256().digest_size


def _framed(payload: bytes) -> bytes:
    return _FRAME.pack(len(payload), zlib.crc32(payload)) + payload


def _frames(stream: BytesIO) -> Iterator[tuple[bytes, int]]:
    """Each whole record and where it ends. A kill can tear the last one."""
    while len(head := stream.read(_FRAME.size)) == _FRAME.size:
        size, checksum = _FRAME.unpack(head)
        payload = stream.read(size)
        if not payload or zlib.crc32(payload) != checksum:
            return
        yield payload, stream.tell()


class Checkpoint:
    """`fingerprint` stands for everything that the rows depend on."""

    def __init__(self, path: Path, fingerprint: str, resume: bool) -> None:
        self._path, self._writable, self._header = path, True, b""
        self._known: dict[bytes, bytes] = {}
        header = _MAGIC + _framed(fingerprint.encode())
        stored = path.read_bytes() if resume and path.exists() else b""
        if header.startswith(stored):
            # Written with the first batch, so that bad input leaves an earlier checkpoint alone.
            self._header = header
            return
        if not stored.startswith(header):
            raise InputError(
                f"The checkpoint {path} is from a different model or different settings. "
                "Restore those, or run without --resume to start again."
            )
        stream = BytesIO(stored)
        whole = stream.seek(len(header))
        for payload, whole in _frames(stream):  # noqa: B007
            self._known[payload[:_KEY]] = payload[_KEY:]
        with contextlib.suppress(OSError), path.open("r+b") as file:
            file.truncate(whole)

    def recall(self, batch: bytes) -> bytes | None:
        return self._known.pop(hashlib.sha256(batch).digest(), None)

    def keep(self, batch: bytes, rows: bytes) -> None:
        if not self._writable:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("wb" if self._header else "ab") as file:
                file.write(self._header + _framed(hashlib.sha256(batch).digest() + rows))
            self._header = b""
        except OSError as error:
            self._writable = False
            warnings.warn(f"The search goes on without a checkpoint: {error}", stacklevel=1)
