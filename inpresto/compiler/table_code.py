"""The instructions that search and read a table. Its numbers are linked in, not compiled.

Each lane loads for itself, since the processor's gathers are slow on many machines.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from inpresto.compiler.routine import Code, literal
from inpresto.compiler.tables import Table

# Measured on a Zen 3: comparing with each point is quicker than arithmetic on an even grid up to
# the first size, and than halving up to the second.
_FEW, _MANY = 16, 96


def _address(code: Code, table: Table) -> str:
    code.declarations.add(f"@{table.name} = external constant double")
    return f"@{table.name}"


def _clamped(code: Code, x: str, low: int, high: int) -> str:
    """NaN gives `high`."""
    for order, limit in (("olt", literal(high)), ("ogt", literal(low))):
        inside = code.do(f"fcmp {order} {code.number} {x}, {limit}")
        x = code.do(f"select {code.flag} {inside}, {code.number} {x}, {code.number} {limit}")
    return x


def _shuffled(code: Code, size: int, a: str, b: str, picks: Sequence[int]) -> str:
    kind, mask = f"<{size} x double>", ", ".join(f"i32 {pick}" for pick in picks)
    return code.do(f"shufflevector {kind} {a}, {kind} {b}, <{len(picks)} x i32> <{mask}>")


def _joined(code: Code, parts: Sequence[str], size: int) -> str:
    """Vectors of `size`, end to end. Their number is a power of two."""
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts, size = [_shuffled(code, size, a, b, range(2 * size)) for a, b in pairs], 2 * size
    return parts[0]


def _columns(code: Code, address: str, row: str, width: int) -> list[str]:
    """Load each lane's row, two numbers at a time, and give a vector for each column."""
    lanes, whole = code.lanes, f"<{code.lanes} x i32>"
    row = code.do(f"fptosi {code.number} {row} to {whole}")
    row = code.do(f"mul {whole} {row}, splat (i32 {width})")
    starts = [code.do(f"extractelement {whole} {row}, i32 {lane}") for lane in range(lanes)]

    def loaded(size: int, column: int) -> list[str]:
        base = code.do(f"getelementptr double, ptr {address}, i32 {column}")
        places = [code.do(f"getelementptr double, ptr {base}, i32 {start}") for start in starts]
        kind = f"<{size} x double>" if size > 1 else "double"
        return [code.do(f"load {kind}, ptr {p}, align 8, !invariant.load !{{}}") for p in places]

    if width == 1 or lanes & (lanes - 1) or lanes == 1:
        columns = ["poison"] * width
        for n in range(width):
            for lane, value in enumerate(loaded(1, n)):
                into = f"{code.number} {columns[n]}"
                columns[n] = code.do(f"insertelement {into}, double {value}, i32 {lane}")
        return columns
    columns = []
    for column in range(0, width, 2):
        pairs = loaded(2, column)
        even, odd = _joined(code, pairs[::2], 2), _joined(code, pairs[1::2], 2)
        for half in (0, 1):
            picks = [lane - lane % 2 + half + lanes * (lane % 2) for lane in range(lanes)]
            columns.append(_shuffled(code, lanes, even, odd, picks))
    return columns


def loaded_row(code: Code, table: Table, row: str) -> list[str]:
    # The rows at both of these limits exist, and hold NaN.
    row = _clamped(code, row, -1, len(table.values))
    return _columns(code, _address(code, table), row, table.values.shape[1])


def read(code: Code, table: Table, row: str, offsets: Sequence[str]) -> str:
    return polynomial(code, table, loaded_row(code, table, row), offsets)


def polynomial(code: Code, table: Table, terms: Sequence[str], offsets: Sequence[str]) -> str:
    """What a row of `table`, whose entries are `terms`, gives at `offsets`."""
    number, starts, start = code.number, table.values[:, 0], terms[0]
    for offset in reversed(offsets):
        rises = [code.do(f"fmul {number} {slope}, {offset}") for slope in terms[1::2]]
        terms = [code.do(f"fadd {number} {a}, {b}") for a, b in zip(rises, terms[::2], strict=True)]
    # At an offset of zero, arithmetic keeps any finite start but -0.0.
    if len(offsets) != 1 or (table.finite and starts[np.signbit(starts)].all()):
        return terms[0]
    on_point = code.do(f"fcmp oeq {number} {offsets[0]}, zeroinitializer")
    return code.do(f"select {code.flag} {on_point}, {number} {start}, {number} {terms[0]}")


def search(code: Code, table: Table, x: str, right: bool) -> str:
    """How many points lie before x. NaN lies after all, as NumPy sorts it."""
    size, passed = len(table.values), "uge" if right else "ugt"
    if size <= _FEW:
        return _counted(table, passed, code, x)
    if _even(table):
        return _stepped(table, passed, code, x)
    body = partial(_counted if size <= _MANY else _halved, table, passed)
    return code.call(f"search.{passed}.{table.name}", body, [x])


def _counted(table: Table, passed: str, code: Code, x: str) -> str:
    whole, count = f"<{code.lanes} x i64>", literal(2.0**52)
    # Beside 2^52, a double's last bits are a whole number.
    count = code.do(f"bitcast {code.number} {count} to {whole}")
    for point in table.values[:, 0]:
        beyond = code.do(f"fcmp {passed} {code.number} {x}, {literal(point)}")
        count = code.do(f"sub {whole} {count}, {code.do(f'sext {code.flag} {beyond} to {whole}')}")
    count = code.do(f"bitcast {whole} {count} to {code.number}")
    return code.do(f"fsub {code.number} {count}, {literal(2.0**52)}")


def _advanced(code: Code, table: Table, passed: str, x: str, count: str, stride: int) -> str:
    """`count` + `stride` if x has passed that many points, all of which exist; else `count`."""
    number = code.number
    last = code.do(f"fadd {number} {count}, {literal(stride - 1)}")
    beyond = code.do(f"fcmp {passed} {number} {x}, {read(code, table, last, ())}")
    more = code.do(f"fadd {number} {count}, {literal(stride)}")
    return code.do(f"select {code.flag} {beyond}, {number} {more}, {number} {count}")


def _halved(table: Table, passed: str, code: Code, x: str) -> str:
    count, left = literal(0), len(table.values) + 1
    while left > 1:
        count, left = _advanced(code, table, passed, x, count, left // 2), left - left // 2
    return count


def _even(table: Table) -> bool:
    """Whether every point is within a quarter of a space of where even spacing would put it."""
    points = table.values[:, 0]
    with np.errstate(all="ignore"):
        space = (points[-1] - points[0]) / (len(points) - 1)
        places = (points - points[0]) / space
    return bool(1e-290 < space < 1e290 and (abs(places - np.arange(len(points))) < 0.25).all())


def _stepped(table: Table, passed: str, code: Code, x: str) -> str:
    """Arithmetic finds the nearest point, and one comparison the side of it."""
    number, points = code.number, table.values[:, 0]
    place = code.do(f"fsub {number} {x}, {literal(points[0])}")
    place = code.do(f"fmul {number} {place}, {literal((len(points) - 1) / np.ptp(points))}")
    place = _clamped(code, place, 0, len(points) - 1)
    place = code.do(f"fadd {number} {place}, {literal(2.0**52)}")
    place = code.do(f"fsub {number} {place}, {literal(2.0**52)}")
    return _advanced(code, table, passed, x, place, 1)
