"""Is the step vectorised? Count its floating-point arithmetic in the generated assembly."""

import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.report import Table
from studies.dca import study

_X86 = r"v?(?:add|sub|mul|div|min|max|sqrt|round|rndscale|fn?m(?:add|sub)\d+)"
_ARM = r"f(?:add|sub|n?mul|div|min|max|minnm|maxnm|sqrt|rint\w|ml[as]|n?madd|n?msub)"
_PACKED = re.compile(rf"^\s*(?:{_X86}pd\s|{_ARM}(?:\.2d\s|\s+v\d+\.2d))", re.MULTILINE)
_SCALAR = re.compile(rf"^\s*(?:{_X86}sd\s|{_ARM}\s+d\d)", re.MULTILINE)
_LEAST_PACKED = 0.95


def count(assembly: str, function: str) -> tuple[int, int]:
    """A function's packed and scalar instructions, on x86-64 or AArch64."""
    body = re.split(rf"^_?{function}:", assembly, flags=re.MULTILINE)[1]
    body = re.split(r"^\s*\.globl", body, flags=re.MULTILINE)[0]
    return len(_PACKED.findall(body)), len(_SCALAR.findall(body))


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    kernel = study._bench().simulator.kernel
    assembly = kernel.code.assembly()
    table = Table(
        "Vectorisation",
        "Floating-point arithmetic instructions in the assembly of DCa's kernel. `lanes` steps "
        f"{kernel.lanes} configurations at once. `tape` computes the noise and the reference, once "
        "for all of them, and is scalar by design.",
    )
    packed, scalar = count(assembly, "lanes")
    table.check(
        "`lanes`",
        f"{packed} packed, {scalar} scalar",
        f"over {_LEAST_PACKED:.0%} packed",
        packed > _LEAST_PACKED * (packed + scalar),
    )
    table.figure("`tape`", "{} packed, {} scalar".format(*count(assembly, "tape")))
    yield table
