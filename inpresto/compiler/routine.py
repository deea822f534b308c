"""LLVM instructions as text, for the kernel and for the routines that it calls."""

import re
import struct
from collections.abc import Callable, Sequence

#: Functions of the C library are linked under this prefix, so that LLVM does not rewrite them.
LIBRARY = "inpresto_"

_PURE = "nounwind willreturn memory(none)"
_PAIR_OR_LABEL = re.compile(
    r"^(?:(%[\w.]+) = call fastcc (\{.*?\}) (.*)|(?!rows)\S+:|\})$", re.MULTILINE
)


def literal(value: float) -> str:
    return f"splat (double 0x{struct.pack('>d', value).hex().upper()})"


def shared(source: str) -> str:
    """Within a basic block, call a routine that gives two results only once for both.

    A detour to load rows of tables does not end the block, since it calls none and comes back.
    """
    seen: dict[str, str] = {}

    def once(line: re.Match[str]) -> str:
        name, kind, call = line.groups()
        if name is None:
            seen.clear()
        elif seen.setdefault(call, name) != name:
            return f"{name} = freeze {kind} {seen[call]}"
        return line[0]

    return _PAIR_OR_LABEL.sub(once, source) if "call fastcc {" in source else source


class Code:
    """The `lines` of one function, and the `declarations` that they need before them."""

    def __init__(self, lanes: int) -> None:
        self.lanes, self.number, self.flag = lanes, f"<{lanes} x double>", f"<{lanes} x i1>"
        self.pair = f"{{{self.number}, {self.number}}}"
        self.declarations: set[str] = set()
        self.lines: list[str] = []
        self.block = ""
        self._routines: set[str] = set()

    def _do(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self.block = name

    do, label = _do, _label

    def intrinsic(self, name: str, *args: str) -> str:
        name = f"{self.number} @llvm.{name}.v{self.lanes}f64"
        self.declarations.add(f"declare {name}({', '.join([self.number] * len(args))})")
        return self._do(f"call {name}({', '.join(f'{self.number} {arg}' for arg in args)})")

    def _each_lane(self, call: str, args: Sequence[str]) -> str:
        result = "poison"
        for lane in range(self.lanes):
            scalars = [self._do(f"extractelement {self.number} {a}, i32 {lane}") for a in args]
            value = self._do(f"call double {call}{', '.join(f'double {s}' for s in scalars)})")
            result = self._do(f"insertelement {self.number} {result}, double {value}, i32 {lane}")
        return result

    def library(self, name: str, args: Sequence[str]) -> str:
        """A function of the C library, a lane at a time."""
        doubles = ", ".join(["double"] * len(args))
        self.declarations.add(f"declare double @{LIBRARY}{name}({doubles}) nounwind")
        return self.call(f"c.{name}", lambda c, *a: c._each_lane(f"@{LIBRARY}{name}(", a), args)

    def call(self, name: str, body: Callable[..., str], args: Sequence[str], kind: str = "") -> str:
        """Call a routine on numbers. `body(code, *parameters)` writes it, the first time."""
        name = f"fastcc {kind or self.number} @{name}.{self.lanes}"

        def listed(values: Sequence[str]) -> str:
            return ", ".join(f"{self.number} {value}" for value in values)

        if name not in self._routines:
            self._routines.add(name)
            inner, parameters = Code(self.lanes), [f"%a{n}" for n in range(len(args))]
            inner.declarations, inner._routines = self.declarations, self._routines
            inner.label("entry")
            last = f"ret {kind or self.number} {body(inner, *parameters)}"
            head = f"define internal {name}({listed(parameters)}) {_PURE} {{"
            self.declarations.add("\n".join([head, *inner.lines, last, "}"]))
        return self._do(f"call {name}({listed(args)})")
