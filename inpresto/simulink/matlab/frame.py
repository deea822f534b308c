"""What running MATLAB text needs to remember."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from inpresto.simulink import limits
from inpresto.simulink.formulas import terms
from inpresto.simulink.matlab.errors import ExhaustedError, MatlabError
from inpresto.simulink.matlab.files import SearchPath
from inpresto.simulink.matlab.parser import parse
from inpresto.simulink.matlab.syntax import Program
from inpresto.simulink.matlab.values import Struct, Unknown, Value


@dataclass
class Session:
    """All that one opening of a model shares.

    `pinned` holds the caller's variables, which no script can change. `kept` holds persistent and
    global variables. `earlier` holds what the caller's earlier files set, which ``clear`` leaves.
    Of all `failures`, `skipped` may have left a variable undefined, and `edits` would have
    changed the diagram. `changes` has the parameters that set_param did set, by block.
    """

    path: SearchPath
    base: dict[str, Value] = field(default_factory=dict)
    pinned: dict[str, Value] = field(default_factory=dict)
    kept: dict[str, Value] = field(default_factory=dict)
    skipped: list[MatlabError] = field(default_factory=list)
    failures: list[MatlabError] = field(default_factory=list)
    edits: list[MatlabError] = field(default_factory=list)
    changes: dict[str, dict[str, str]] = field(default_factory=dict)
    earlier: dict[str, Value] = field(default_factory=dict)
    folder: Path | None = None
    depth: int = 0
    work: float = limits.STATEMENTS
    spare: float = 3 * limits.STATEMENTS
    last_term: float = float("inf")
    _programs: dict[Path, Program] = field(default_factory=dict)

    def spend(self, statements: float) -> None:
        self.work -= statements
        if self.work < 0:
            raise ExhaustedError(f"it runs over the limit of {limits.STATEMENTS:,} statements")
        if terms.made() > self.last_term:
            raise ExhaustedError(
                f"it unrolls to over the limit of {limits.OPERATIONS:,} operations"
            )

    @contextmanager
    def deeper(self) -> Iterator[None]:
        if self.depth >= limits.MATLAB_DEPTH:
            raise ExhaustedError(f"its calls nest over {limits.MATLAB_DEPTH} deep")
        self.depth += 1
        try:
            self.spend(1)
            yield
        finally:
            self.depth -= 1

    @contextmanager
    def unrolling(self, kept: dict[str, Value]) -> Iterator[None]:
        """For a block's function, which has persistent variables and limits of its own."""
        before, count = (self.kept, self.work, self.last_term, self.base), len(self.failures)
        self.kept, self.base = dict(kept), dict(self.base)
        self.work = allowance = max(min(limits.STATEMENTS, self.spare), 1000)
        self.last_term = terms.made() + limits.OPERATIONS
        try:
            yield
        finally:
            self.spare -= allowance - self.work
            self.kept, self.work, self.last_term, self.base = before
            del self.failures[count:]

    def program(self, path: Path) -> Program:
        if path not in self._programs:
            self._programs[path] = parse(self.path.text(path), path.name)
        return self._programs[path]


@dataclass
class Frame:
    """A workspace, and the text that runs in it.

    `outer` looks a name up in the enclosing workspaces. `shared` maps each persistent or global
    name to its key in the session. `alive` is the condition under which this point is reached,
    and `exits` has what a return, break or continue left behind, each with its own condition.
    """

    session: Session
    variables: dict[str, Value]
    program: Program = Program("", (), {})  # noqa: RUF009
    file: Path | None = None
    outer: Callable[[str], Value | None] = lambda name: None
    function: str = ""
    shared: dict[str, str] = field(default_factory=dict)
    alive: Any = 1.0
    exits: list[tuple[str, Any, dict[str, Value]]] = field(default_factory=list)
    ends: list[Callable[[], int]] = field(default_factory=list)
    line: int = 0

    @property
    def place(self) -> str:
        return self.program.origin and f"{self.program.origin}, line {self.line}"

    def get(self, name: str) -> Value | None:
        if name in self.shared:
            return self.session.kept.get(self.shared[name])
        return self.variables[name] if name in self.variables else self.outer(name)

    def set(self, name: str, value: Value) -> None:
        if name in self.shared:
            self.session.kept[self.shared[name]] = value
        else:
            self.variables[name] = value
        if self.variables is self.session.base:
            self.pin(name)

    def clear(self, name: str) -> None:
        del self.variables[name]
        if self.variables is self.session.base:
            if name in self.session.earlier:
                self.variables[name] = self.session.earlier[name]
            self.pin(name)

    def pin(self, name: str) -> None:
        """Put back what the caller gave for `name`, or for any of its fields."""
        for key, value in self.session.pinned.items():
            root, *fields = key.split(".")
            if root == name:
                self.variables[name] = _planted(self.variables.get(name), fields, value)

    def doubt_everything(self, error: MatlabError) -> None:
        """After a statement that could have set any variable, none can be trusted."""
        for name, value in list(self.variables.items()):
            if not isinstance(value, Unknown):
                self.set(name, Unknown(error))
        self.session.skipped.append(error)

    def snapshot(self) -> dict[str, Value]:
        return self.variables | {f" {key}": value for key, value in self.session.kept.items()}

    def restore(self, snapshot: dict[str, Value]) -> None:
        self.variables.clear()
        self.variables.update({k: v for k, v in snapshot.items() if k[0] != " "})
        self.session.kept = {k[1:]: v for k, v in snapshot.items() if k[0] == " "}


def _planted(whole: Value | None, fields: list[str], value: Value) -> Value:
    if not fields:
        return value
    whole = whole if isinstance(whole, Struct) else Struct()
    inner = _planted(whole.fields.get(fields[0]), fields[1:], value)
    return Struct(whole.fields | {fields[0]: inner}, whole.cls)
