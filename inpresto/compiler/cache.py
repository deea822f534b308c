"""Compiled kernels on disk. The cache only ever saves time: any fault in it is a miss."""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

_KEPT = 500
_DIGEST = hashlib.sha256().digest_size


def cached(key: str, build: Callable[[], bytes]) -> bytes:
    """What `build` returns. `key` must hold everything that it depends on."""
    folder = Path(os.environ.get("INPRESTO_CACHE") or user_cache_path("inpresto", False))
    name = hashlib.sha256(key.encode()).hexdigest()
    path = folder / f"{name}.kernel"

    def seal(code: bytes) -> bytes:
        return hashlib.sha256(name.encode() + code).digest()

    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if seal(stored[_DIGEST:]) == stored[:_DIGEST]:
            return stored[_DIGEST:]
    code = build()
    draft = folder / f"{uuid.uuid4().hex}.kernel"
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(seal(code) + code)
        draft.replace(path)
        for old in sorted(folder.glob("*.kernel"), key=os.path.getmtime)[:-_KEPT]:
            old.unlink()
    return code
