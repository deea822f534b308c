"""Find what a command's argument names: something bundled, or a variable in a user's file."""

import sys
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from inpresto.api.study import Study, source_file
from inpresto.core.errors import InputError, fold, nearest
from inpresto.core.frozen import normalise
from inpresto.files.sources import is_users_file
from inpresto.results.record import Source

STUDIES, PERFORMABILITY = "inpresto.studies", "inpresto.performability"

_INSTALLED = Path(__file__).parents[2]
_BUNDLED = frozenset({"aircraft", "components", "studies"})
_MODULE = "__study__"


def bundled(group: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=group), key=lambda p: p.name)}


def find(argument: str, group: str) -> EntryPoint | Path:
    known, path = bundled(group), Path(argument)
    if path.is_file() and path.suffix.lower() == ".py":
        return path
    if fold(argument) in known:
        return known[fold(argument)]
    if path.exists():
        raise InputError(f"{argument} is not a Python file. Give a .py file or a bundled name.")
    if path.suffix or len(path.parts) > 1:
        beside = [str(file) for file in path.parent.glob("*.py")]
        hint = nearest(argument, beside) if beside else "Check the path."
        raise InputError(f"There is no file {argument}. {hint}")
    raise InputError(
        f"There is no file or bundled name {argument!r}. {nearest(argument, known)} "
        "`inpresto list` shows what is bundled."
    )


class Loader:
    """Loads one thing after another, each with its own folder first on the path.

    What one load imported of users' and bundled code is forgotten before the next, so two designs
    never share a module, and a user's `components.py` can serve beside the bundled `components`.
    """

    def __init__(self) -> None:
        self._path, self._modules = list(sys.path), set(sys.modules)
        self._own: Path | None = None

    def __enter__(self) -> "Loader":
        # Byte code is trusted if its source has the same size and second, which an edit may.
        self._bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        return self

    def __exit__(self, *_: object) -> None:
        self._forget()
        sys.dont_write_bytecode = self._bytecode

    def study(self, argument: str) -> Study:
        found = find(argument, STUDIES)
        study = self.value(found, "study")
        if not isinstance(study, Study):
            raise InputError(
                f"`study` in {argument} is a {type(study).__name__}. Make it an inpresto.Study."
            )
        normalise(
            study, _origin=source_file(found) if isinstance(found, Path) else Source(found.name)
        )
        return study

    def value(self, found: EntryPoint | Path, variable: str) -> Any:
        self._forget()
        if not isinstance(found, Path):
            sys.path.insert(0, str(_INSTALLED))
            return found.load()
        self._own = found.resolve().parent
        sys.path.insert(0, str(self._own))
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = str(found.resolve())
        try:
            exec(
                compile(found.read_bytes(), module.__file__, "exec", dont_inherit=True),
                vars(module),
            )
        except SystemExit as stop:
            raise InputError(
                f"{found} exits while it is being read. "
                'Put what it runs under `if __name__ == "__main__":`.'
            ) from stop
        if variable not in vars(module):
            raise InputError(
                f"{found} does not define `{variable}`. Assign it at the top level of the file, "
                'outside `if __name__ == "__main__":`.'
            )
        return vars(module)[variable]

    def _forget(self) -> None:
        sys.path[:] = self._path
        shared = {Path(folder).resolve() for folder in self._path} - {self._own}
        new = {name for name in sys.modules.keys() - self._modules if "." not in name}
        stale = _BUNDLED | {name for name in new if _is_private(sys.modules[name], shared)}
        for name in [name for name in sys.modules if name.partition(".")[0] in stale]:
            del sys.modules[name]


def _is_private(module: object, shared: set[Path]) -> bool:
    """Whether a module is the user's, from a folder that was not on the path to begin with."""
    names = getattr(module, "__dict__", {})
    places = list(names.get("__path__") or filter(None, [names.get("__file__")]))
    return any(is_users_file(p) and Path(p).resolve().parent not in shared for p in places)
