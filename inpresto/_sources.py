"""Tell users' own code from installed code."""

import site
import sysconfig
from pathlib import Path
from types import ModuleType


def is_users_file(name: str) -> bool:
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    installed.append(str(Path(__file__).parent))
    path = Path(name).resolve()
    return not name.startswith("<") and not any(
        path.is_relative_to(Path(folder).resolve()) for folder in installed
    )


def is_users(module: ModuleType) -> bool:
    name = getattr(module, "__file__", None)
    return name is not None and is_users_file(name)
