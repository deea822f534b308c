"""The product of a large constant matrix and a vector, as a loop."""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# So many sums at once fill the registers of AVX2, and hide the latency of an addition.
_ROWS = 6


class Dense(NamedTuple):
    """`entries` is indexed [band of rows][column][row in the band]."""

    bands: int
    columns: int
    entries: bytes

    def row(self, number: int) -> list[float]:
        banded = np.frombuffer(self.entries, "<f8").reshape(self.bands, self.columns, _ROWS)
        return banded[number // _ROWS, :, number % _ROWS].tolist()


def dense(matrix: NDArray[np.float64]) -> Dense:
    padded = np.pad(matrix, ((0, -len(matrix) % _ROWS), (0, 0)))
    banded = padded.reshape(-1, _ROWS, matrix.shape[1]).transpose(0, 2, 1)
    return Dense(*banded.shape[:2], banded.astype("<f8").tobytes())


def padded_rows(matrix: Dense) -> int:
    return matrix.bands * _ROWS


def product(matrix: Dense, lanes: int, rows: str, vector: str) -> tuple[str, list[str]]:
    """The call that fills the memory at `rows` from that at `vector`, and what it needs."""
    name = f"@matrix.{hashlib.sha256(matrix.entries).hexdigest()}"
    text = "\\" + matrix.entries.hex("\\")
    return (
        f"call void @product.{lanes}(ptr {rows}, ptr {vector}, ptr {name}, "
        f"i64 {matrix.bands}, i64 {matrix.columns})",
        [
            f'{name} = private constant [{len(matrix.entries)} x i8] c"{text}", align 8',
            _loop(lanes),
        ],
    )


def _loop(lanes: int) -> str:
    number = f"<{lanes} x double>"

    def each_row(text: str) -> str:
        return "\n".join(text.replace("#", str(row)) for row in range(_ROWS))

    sums = each_row(f"%sum# = phi {number} [zeroinitializer, %band], [%next#, %column]")
    terms = each_row(f"""%at# = getelementptr [{_ROWS} x double], ptr %matrix, i64 %entry, i64 #
%weight# = load double, ptr %at#
%one# = insertelement {number} poison, double %weight#, i32 0
%all# = shufflevector {number} %one#, {number} poison, <{lanes} x i32> zeroinitializer
%next# = call {number} @llvm.fmuladd.v{lanes}f64({number} %all#, {number} %x, {number} %sum#)""")
    stores = each_row(f"""%to# = getelementptr [{_ROWS} x {number}], ptr %rows, i64 %b, i64 #
store {number} %next#, ptr %to#, align 8""")
    return f"""define internal void @product.{lanes}(
ptr %rows, ptr %vector, ptr %matrix, i64 %bands, i64 %columns) nounwind {{
entry.0:
br label %band
band:
%b = phi i64 [0, %entry.0], [%b.next, %band.end]
%first = mul i64 %b, %columns
br label %column
column:
%c = phi i64 [0, %band], [%c.next, %column]
{sums}
%from = getelementptr {number}, ptr %vector, i64 %c
%x = load {number}, ptr %from, align 8
%entry = add i64 %first, %c
{terms}
%c.next = add i64 %c, 1
%columns.left = icmp slt i64 %c.next, %columns
br i1 %columns.left, label %column, label %band.end
band.end:
{stores}
%b.next = add i64 %b, 1
%bands.left = icmp slt i64 %b.next, %bands
br i1 %bands.left, label %band, label %exit
exit:
ret void
}}"""
