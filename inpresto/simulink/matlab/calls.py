"""Calls: to the library, to the user's functions and scripts, and to commands on the workspace."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from inpresto.simulink.matlab import matfile
from inpresto.simulink.matlab import syntax as s
from inpresto.simulink.matlab.errors import AbsentError, MatlabError, RaisedError
from inpresto.simulink.matlab.files import is_folder
from inpresto.simulink.matlab.frame import Frame
from inpresto.simulink.matlab.interpreter import Interpreter
from inpresto.simulink.matlab.library import FUNCTIONS, IDLE
from inpresto.simulink.matlab.operators import is_true
from inpresto.simulink.matlab.parser import parse, parse_expression
from inpresto.simulink.matlab.values import (
    Array,
    Struct,
    Unknown,
    Value,
    cells,
    chars,
    is_text,
    items_of,
    scalar,
    text_of,
    usable,
)

_SCRIPTS = (".m", ".mlx")
#: Commands that set variables which they do not name.
_SWEEPING = ("load", "run", "eval", "evalin", "evalc", "assignin", "uiload", "uiopen", "uiimport")
_EDITING = ("set_param", "add_block", "delete_block", "replace_block", "add_line", "delete_line")
#: Parameters that do not bear on the signals.
_LOOKS = re.compile(
    r"Mask(?!Values)|.*Color|Attributes|Position|ShowName|UserData|Tag$|Dirty|Lock|Open|Zoom"
    r"|Simulation|StopTime",
    re.IGNORECASE,
)


def _only_looks(nodes: Sequence[s.Expression]) -> bool:
    names = nodes[1::2]
    return bool(names) and all(isinstance(n, s.Text) and _LOOKS.match(n.value) for n in names)


class Machine(Interpreter):
    def call(self, name: str, arguments: Sequence[Value], count: int) -> list[Value]:
        frame = self.frame
        if name in frame.program.functions:
            return self.invoke(frame.program, frame.program.functions[name], arguments, count)
        if name in IDLE and not count:
            return []
        if command := getattr(self, "do_" + name.replace(".", "_"), None):
            return command(arguments, count)
        # As in MATLAB, the user's own file comes before a function of the same name.
        if path := self._find(name, _SCRIPTS, far=name not in FUNCTIONS):
            program = frame.session.program(path)
            if program.members:
                members = {key: Array(number, "int32") for key, number in program.members.items()}
                return FUNCTIONS["int32"]("int32", arguments, 1) if arguments else [Struct(members)]
            if program.functions and not program.body:
                main = next(iter(program.functions.values()))
                return self.invoke(program, main, arguments, count, path)
            if (arguments or count) and not program.body:
                raise MatlabError(f"{path.name} has no code, so the function is a MEX file")
            if arguments or count:
                raise MatlabError(f"{path.name} is a script, which takes and gives no values")
            self.run_file(path)
            return []
        if name not in FUNCTIONS:
            # A model's name alone opens its window.
            if not arguments and not count and self._find(name, (".slx", ".mdl"), far=False):
                return []
            if arguments:
                why = f"{name!r} is not a variable, a function that is supported, or a file"
                raise MatlabError(why, missing="" if frame.place else name)
            raise MatlabError(f"{name!r} is not defined", missing=name)
        return FUNCTIONS[name](name, [usable(value) for value in arguments], count)

    def _find(self, name: str, suffixes: tuple[str, ...], far: bool = True) -> Path | None:
        frame = self.frame
        here = (
            [frame.file.parent / "private", self._here(), frame.file.parent]
            if frame.file
            else [self._here()]
        )
        return frame.session.path.find(name, suffixes, here, far)

    def invoke(
        self,
        program: s.Program,
        function: s.Function,
        arguments: Sequence[Value],
        count: int,
        file: Path | None = None,
    ) -> list[Value]:
        inputs, outputs = function.inputs, function.outputs
        variables = dict(zip(inputs, arguments, strict=False))
        if inputs[-1:] == ("varargin",):
            variables["varargin"] = cells(arguments[len(inputs) - 1 :])
        elif len(arguments) > len(inputs):
            raise MatlabError(f"{function.name} is given too many arguments")
        variables |= {"nargin": Array(len(arguments)), "nargout": Array(count)}
        session, label = self.frame.session, f"{program.origin}:{function.name}"
        with session.deeper():
            inner = Frame(session, variables, program, file or self.frame.file, function=label)
            Machine(inner).run(function.body)
        unset = Unknown(MatlabError(f"{function.name} does not set an output", program.origin))
        results = [variables.get(name, unset) for name in outputs]
        if outputs[-1:] == ("varargout",):
            results[-1:] = items_of(results[-1])
        return results[: max(count, 1)]

    def run_file(self, path: Path, outermost: bool = False) -> None:
        program = self.frame.session.program(path)
        if program.functions and not program.body:
            self.invoke(program, next(iter(program.functions.values())), [], 0, path)
            return
        self.run_program(program, path, outermost)

    def run_program(self, program: s.Program, file: Path | None, outermost: bool = False) -> None:
        with self.frame.session.deeper():
            Machine(replace(self.frame, program=program, file=file)).run(program.body, outermost)

    def abandon_command(self, command: s.Expression, error: MatlabError) -> None:
        base, steps = s.unpacked(command)
        if not isinstance(base, s.Name) or base.name in IDLE:
            return
        nodes = steps[0][1] if steps else ()
        words = [node.value for node in nodes if isinstance(node, s.Text)]
        named = words[-len(nodes) + 1 :] if 1 < len(nodes) <= len(words) + 1 else []
        if (owner := self.frame.get(base.name)) is not None:
            if steps and isinstance(owner, Struct) and owner.cls != "struct":
                self.spoil(base, error)
        elif base.name == "syms":
            for word in words:
                self.spoil(s.Name(word.partition("(")[0] or "~"), error)
        elif base.name == "set" and nodes and self._is_object(nodes[0]):
            self.spoil(nodes[0], error)
        elif base.name == "load" and named and all(map(str.isidentifier, named)):
            for word in named:
                self.spoil(s.Name(word), error)
        elif base.name in ("assignin", "evalin") and words[:1] in (["base"], ["caller"]):
            frame = Frame(self.frame.session, self.frame.session.base)
            if base.name == "assignin" and len(nodes) == 3 and isinstance(nodes[1], s.Text):
                frame.set(nodes[1].value or "ans", Unknown(error))
            else:
                frame.doubt_everything(error)
        elif isinstance(error, AbsentError):
            self.frame.session.skipped.append(error)
        elif base.name in _SWEEPING or (not steps and self._is_script(base.name)):
            self.frame.doubt_everything(error)
        elif base.name in _EDITING and not _only_looks(nodes):
            self.frame.session.edits.append(error)
        elif not steps and error.missing == base.name:
            self.frame.session.skipped.append(error)

    def _is_object(self, node: s.Expression) -> bool:
        value = self.frame.get(node.name) if isinstance(node, s.Name) else None
        return value is not None and not isinstance(value, Array)

    def _is_script(self, name: str) -> bool:
        try:
            return self._find(name, _SCRIPTS) is not None
        except MatlabError:
            return True

    def do_load(self, arguments: Sequence[Value], count: int) -> list[Value]:
        name, *wanted = (word for word in map(text_of, arguments) if word != "-mat")
        if any(word.startswith("-") for word in wanted):
            raise MatlabError("this option of load is not supported")
        if (path := self._find(name, (".mat",))) is None:
            raise AbsentError(f"load cannot find the .mat file {name!r}")
        found = {
            key: value
            for key, value in self.read_data(path).items()
            if not wanted or any(fnmatch.fnmatchcase(key, pattern) for pattern in wanted)
        }
        if count:
            return [Struct(found)]
        for key, value in found.items():
            self.frame.set(key, value)
        return []

    def read_data(self, path: Path) -> dict[str, Value]:
        data = self.frame.session.path.read(path)
        self.frame.session.spend(len(data) / 5000)
        try:
            return {key: value for key, value in matfile.read(data).items() if key.isidentifier()}
        except MatlabError as error:
            raise MatlabError(f"{path.name} cannot be loaded: {error}") from None

    def do_run(self, arguments: Sequence[Value], count: int) -> list[Value]:
        if (path := self._find(name := text_of(arguments[0]), _SCRIPTS)) is None:
            raise AbsentError(f"run cannot find the script {name!r}")
        session = self.frame.session
        before, session.folder = session.folder, path.parent
        try:
            self.run_file(path)
        finally:
            session.folder = before
        return []

    def do_clear(self, arguments: Sequence[Value], count: int) -> list[Value]:
        words = list(map(text_of, arguments))
        split = words.index("-except") if "-except" in words else len(words)
        everything = not words[:split] or words[0] in ("all", "variables", "classes")
        for name in list(self.frame.variables):
            matched = [fnmatch.fnmatchcase(name, word) for word in words]
            if (everything or any(matched[:split])) and not any(matched[split:]):
                self.frame.clear(name)
        return []

    do_clearvars = do_clear

    def do_addpath(self, arguments: Sequence[Value], count: int) -> list[Value]:
        for word in (w for value in arguments for w in text_of(value).split(";")):
            folder = self._here() / word.replace("\\", "/")
            if is_folder(folder):
                self.frame.session.path.add(folder)
        return []

    def do_cd(self, arguments: Sequence[Value], count: int) -> list[Value]:
        before = self.do_pwd([], 1)
        for value in arguments[:1]:
            if not is_folder(folder := self._here() / text_of(value).replace("\\", "/")):
                raise MatlabError(f"there is no folder {text_of(value)!r}")
            self.frame.session.folder = folder
        return before

    def _here(self) -> Path:
        """MATLAB's current folder: that of the script that the caller named, until ``cd``."""
        session = self.frame.session
        return session.folder or session.path.home or Path()

    def do_dir(self, arguments: Sequence[Value], count: int) -> list[Value]:
        pattern = self._here() / text_of(arguments[0])
        if not pattern.name.endswith((".m", ".mat")) or not is_folder(pattern.parent):
            raise MatlabError("dir is supported for the .m or .mat files of a folder")
        names = fnmatch.filter(sorted(path.name for path in pattern.parent.iterdir()), pattern.name)
        found = [
            Struct({"name": chars(name), "folder": chars(str(pattern.parent))}) for name in names
        ]
        return [found[0] if len(found) == 1 else cells(found, (len(found), 1), "struct")]

    def do_which(self, arguments: Sequence[Value], count: int) -> list[Value]:
        if (path := self._find(name := text_of(arguments[0]), _SCRIPTS)) is None:
            raise MatlabError(f"which cannot find {name!r}")
        return [chars(str(path))]

    def do_Simulink_Bus_cellToObject(self, arguments: Sequence[Value], count: int) -> list[Value]:
        for bus in items_of(usable(arguments[0])):
            name, *_, rows = items_of(bus)
            keys = ("Name", "Dimensions", "DataType")
            elements = [
                Struct(dict(zip(keys, items_of(row), strict=False))) for row in items_of(rows)
            ]
            made = Struct({"Elements": cells(elements, cls="struct")}, "Simulink.Bus")
            self.do_assignin([chars("base"), name, made], 0)
        return []

    def do_pwd(self, arguments: Sequence[Value], count: int) -> list[Value]:
        return [chars(str(self._here()))]

    def do_mfilename(self, arguments: Sequence[Value], count: int) -> list[Value]:
        if (file := self.frame.file) is None:
            return [chars("")]
        return [chars(str(file.absolute().with_suffix("")) if arguments else file.stem)]

    def do_exist(self, arguments: Sequence[Value], count: int) -> list[Value]:
        name, *kind = map(text_of, arguments)
        if kind in ([], ["var"]) and (value := self.frame.variables.get(name)) is not None:
            return [value if isinstance(value, Unknown) else Array(1.0)]
        if kind != ["var"] and name.endswith((".m", ".mat")) and self._find(name, (".m", ".mat")):
            return [Array(2.0)]
        if kind == ["var"] or (
            not kind and name.isidentifier() and name not in FUNCTIONS and not self._is_script(name)
        ):
            return [Array(0.0)]
        raise MatlabError(f"whether {name!r} exists depends on the computer")

    def do_eval(self, arguments: Sequence[Value], count: int) -> list[Value]:
        (text,) = map(text_of, arguments)
        with self.frame.session.deeper():
            if count:
                return self.values(parse_expression(text), count)
        program = parse(text, f"eval in {self.frame.place}")
        self.run_program(replace(program, functions=self.frame.program.functions), self.frame.file)
        return []

    def do_str2num(self, arguments: Sequence[Value], count: int) -> list[Value]:
        return self.do_eval([chars(f"[{text_of(arguments[0])}]")], 1)

    def _base(self, which: Value) -> "Machine":
        if text_of(which) != "base":
            raise MatlabError("only the base workspace can be reached from another")
        return Machine(replace(self.frame, variables=self.frame.session.base, shared={}))

    def do_evalin(self, arguments: Sequence[Value], count: int) -> list[Value]:
        return self._base(arguments[0]).do_eval(arguments[1:], count)

    def do_assignin(self, arguments: Sequence[Value], count: int) -> list[Value]:
        self._base(arguments[0]).frame.set(text_of(arguments[1]) or "ans", arguments[2])
        return []

    def do_feval(self, arguments: Sequence[Value], count: int) -> list[Value]:
        if hasattr(function := usable(arguments[0]), "call"):
            return function.call(arguments[1:], count)
        with self.frame.session.deeper():
            return self.call(text_of(function), arguments[1:], count)

    def do_set_param(self, arguments: Sequence[Value], count: int) -> list[Value]:
        if not is_text(arguments[0]) and scalar(arguments[0]) == 0:
            return []
        path, *words = map(text_of, arguments)
        pairs = zip(words[::2], words[1::2], strict=True)
        changes = {name.lower(): text for name, text in pairs if not _LOOKS.match(name)}
        if isinstance(self.frame.alive, Unknown):
            raise self.frame.alive.error
        self.frame.session.changes.setdefault(" ".join(path.split()), {}).update(changes)
        return []

    def do_error(self, arguments: Sequence[Value], count: int) -> list[Value]:
        try:
            words = " ".join(text_of(value) for value in arguments[:1])
        except MatlabError:
            words = ""
        raise RaisedError(f"it stops with the error {words[:100]!r}")

    def do_assert(self, arguments: Sequence[Value], count: int) -> list[Value]:
        def fail() -> None:
            self.do_error(arguments[1:], 0)

        self._branch(is_true(arguments[0]), lambda: None, fail)
        return []
