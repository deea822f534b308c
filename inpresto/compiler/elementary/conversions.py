"""What narrow floats and integers need beyond the arithmetic of doubles."""

import math

import numpy as np

from inpresto.compiler.elementary.lanes import ROUNDER, Number


def narrowed(x: Number, dtype: str) -> Number:
    """The nearest float32 or float16. It is done by addition, which every processor has."""
    info = np.finfo(dtype)
    leading = abs(x).clipped(float(info.smallest_normal), float(info.max)).leading(1)
    rounder = leading * (ROUNDER * float(info.eps))
    size = abs(x) + rounder - rounder
    return (size > float(info.max)).choose(math.inf, size).apply("copysign", x)


def bitwise(op: str, a: Number, b: Number) -> Number:
    """`and`, `or` or `xor` of whole numbers. NaN gives NaN."""
    code, whole = a.code, f"<{a.code.lanes} x i64>"
    known = a.equals(a) & b.equals(b)
    first, second = (
        code.do(f"fptosi {code.number} {known.choose(x, 0.0).value} to {whole}") for x in (a, b)
    )
    result = code.do(f"{op} {whole} {first}, {second}")
    return known.choose(
        Number(code, code.do(f"sitofp {whole} {result} to {code.number}")), math.nan
    )
