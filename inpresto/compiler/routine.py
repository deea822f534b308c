"""LLVM instructions as text, for the kernel and for the routines that it calls."""

import struct
from collections.abc import Callable, Sequence

_PURE = "nounwind willreturn memory(none)"


def literal(value: float) -> str:
    return f"splat (double 0x{struct.pack('>d', value).hex().upper()})"


class Code:
    """The `lines` of one function, and the `declarations` that they need before them."""

    def __init__(self, lanes: int) -> None:
        self.lanes, self.number, self.flag = lanes, f"<{lanes} x double>", f"<{lanes} x i1>"
        self.declarations: set[str] = set()
        self.lines: list[str] = []
        self.block = ""
        self._routines: set[str] = set()

    def _do(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    do = _do

    def _label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self.block = name

    def call(self, name: str, body: Callable[..., str], args: Sequence[str]) -> str:
        """Call a routine on numbers. `body(code, *parameters)` writes it, once."""
        name = f"@{name}.{self.lanes}"
        if name not in self._routines:
            self._routines.add(name)
            inner = Code(self.lanes)
            inner.declarations, inner._routines = self.declarations, self._routines
            inner._label("entry")
            result = body(inner, *(f"%a{n}" for n in range(len(args))))
            parameters = ", ".join(f"{self.number} %a{n}" for n in range(len(args)))
            head = f"define internal fastcc {self.number} {name}({parameters}) {_PURE} {{"
            self.declarations.add(
                "\n".join([head, *inner.lines, f"ret {self.number} {result}\n}}"])
            )
        given = ", ".join(f"{self.number} {value}" for value in args)
        return self._do(f"call fastcc {self.number} {name}({given})")
