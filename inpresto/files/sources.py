"""Tell users' own code from installed code."""

import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).resolve().parents[1]


@cache
def _is_installed(folder: Path) -> bool:
    if folder in (Path(sysconfig.get_path("stdlib")).resolve(), _PACKAGE):
        return True
    return folder.name.endswith("-packages") or any(folder.glob("*.dist-info"))


def is_users_file(name: str) -> bool:
    if name.startswith("<") or not Path(name).exists():
        return False
    return not any(map(_is_installed, Path(name).resolve().parents))


def is_users(module: ModuleType) -> bool:
    name = getattr(module, "__file__", None)
    return name is not None and is_users_file(name)
