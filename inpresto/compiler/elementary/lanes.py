"""Numbers whose arithmetic writes instructions, so that a routine reads as its formula does."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partialmethod
from typing import Any

from inpresto.compiler.routine import Code, literal

#: A number under 2^51 that is added to this is rounded to a whole one, held in the last bits.
ROUNDER = 1.5 * 2.0**52


class Flag:
    def __init__(self, code: Code, value: str) -> None:
        self.code, self.value = code, value

    def _logic(self, op: str, other: "Flag") -> "Flag":
        return Flag(self.code, self.code.do(f"{op} {self.code.flag} {self.value}, {other.value}"))

    def __and__(self, other: "Flag") -> "Flag":
        return self._logic("and", other)

    def __or__(self, other: "Flag") -> "Flag":
        return self._logic("or", other)

    def __invert__(self) -> "Flag":
        return self._logic("xor", Flag(self.code, "splat (i1 true)"))

    def choose(self, yes: "Number | float", no: "Number | float") -> "Number":
        code = self.code
        choices = f"{code.number} {_text(yes)}, {code.number} {_text(no)}"
        return Number(code, code.do(f"select {code.flag} {self.value}, {choices}"))


class Number:
    def __init__(self, code: Code, value: str) -> None:
        self.code, self.value = code, value

    def _arithmetic(self, op: str, other: Any, reflected: bool = False) -> "Number":
        a, b = (other, self) if reflected else (self, other)
        return Number(self.code, self.code.do(f"{op} {self.code.number} {_text(a)}, {_text(b)}"))

    def _compared(self, order: str, other: Any) -> Flag:
        return Flag(self.code, self._arithmetic(f"fcmp {order}", other).value)

    __add__ = __radd__ = partialmethod(_arithmetic, "fadd")
    __mul__ = __rmul__ = partialmethod(_arithmetic, "fmul")
    __sub__ = partialmethod(_arithmetic, "fsub")
    __rsub__ = partialmethod(_arithmetic, "fsub", reflected=True)
    __truediv__ = partialmethod(_arithmetic, "fdiv")
    __rtruediv__ = partialmethod(_arithmetic, "fdiv", reflected=True)
    __lt__ = partialmethod(_compared, "olt")
    __gt__ = partialmethod(_compared, "ogt")
    equals = partialmethod(_compared, "oeq")

    def __neg__(self) -> "Number":
        return Number(self.code, self.code.do(f"fneg {self.code.number} {self.value}"))

    def __abs__(self) -> "Number":
        return self.apply("fabs")

    def apply(self, intrinsic: str, *others: "Number | float") -> "Number":
        return Number(self.code, self.code.intrinsic(intrinsic, self.value, *map(_text, others)))

    def times_plus(self, factor: "Number | float", term: "Number | float") -> "Number":
        """Rounded once or twice, as suits the processor."""
        return self.apply("fmuladd", factor, term)

    def bits(self, op: str, other: "Number | int") -> "Number":
        """An operation of integers on the bits of this number."""
        code, whole = self.code, f"<{self.code.lanes} x i64>"
        a, b = (
            f"splat (i64 {x})"
            if isinstance(x, int)
            else code.do(f"bitcast {code.number} {x.value} to {whole}")
            for x in (self, other)
        )
        result = code.do(f"{op} {whole} {a}, {b}")
        return Number(code, code.do(f"bitcast {whole} {result} to {code.number}"))

    def leading(self, bits: int) -> "Number":
        """The first `bits` significant bits. Products of such short numbers are exact."""
        return self.bits("and", -1 << (53 - bits))

    def negative(self) -> Flag:
        """Whether the sign bit is set."""
        code, whole = self.code, f"<{self.code.lanes} x i64>"
        bits = code.do(f"bitcast {code.number} {self.value} to {whole}")
        return Flag(code, code.do(f"icmp slt {whole} {bits}, zeroinitializer"))

    def clipped(self, low: float, high: float) -> "Number":
        """NaN stays NaN."""
        raised = (self < low).choose(low, self)
        return (raised > high).choose(high, raised)


def _text(value: Number | float) -> str:
    return value.value if isinstance(value, Number) else literal(value)


def routine(name: str, formula: Callable[..., Number], *args: Number) -> Number:
    def body(code: Code, *parameters: str) -> str:
        return formula(*(Number(code, parameter) for parameter in parameters)).value

    return Number(args[0].code, args[0].code.call(name, body, [arg.value for arg in args]))


def unless(rare: Flag, usual: dict[str, Number], *args: Number) -> list[Number]:
    """Each value of `usual`, but in `rare` lanes the C library's function that is its key."""
    code = rare.code
    before, slow, after = code.block, f"slow{len(code.lines)}", f"after{len(code.lines)}"
    mask = code.do(f"bitcast {code.flag} {rare.value} to i{code.lanes}")
    some = code.do(f"icmp ne i{code.lanes} {mask}, 0")
    code.lines.append(f"br i1 {some}, label %{slow}, label %{after}")
    code.label(slow)
    mended = [
        rare.choose(Number(code, code.library(name, [arg.value for arg in args])), value)
        for name, value in usual.items()
    ]
    code.lines.append(f"br label %{after}")
    code.label(after)
    return [
        Number(code, code.do(f"phi {code.number} [{a.value}, %{slow}], [{b.value}, %{before}]"))
        for a, b in zip(mended, usual.values(), strict=True)
    ]


def polynomial(x: Number, coefficients: Sequence[float]) -> Number:
    """From the constant up. Odd and even powers make two chains, which run side by side."""
    square = x * x

    def chain(terms: Sequence[float]) -> Number:
        total = square.times_plus(terms[-1], terms[-2])
        for term in terms[-3::-1]:
            total = total.times_plus(square, term)
        return total

    rest = chain(coefficients[2::2]).times_plus(x, chain(coefficients[1::2]))
    return rest.times_plus(x, coefficients[0])


def economised(series: Sequence[Fraction], low: float, high: float, terms: int) -> list[float]:
    """Shorten a power series to `terms`, with nearly the least error from `low` to `high`.

    This is Lanczos's method: take away the multiple of a Chebyshev polynomial that cancels the
    highest power, and repeat.
    """
    start, end = (Fraction(limit).limit_denominator(10_000) for limit in (low, high))
    scale, shift = 2 / (end - start), (start + end) / (start - end)
    chebyshev = [[Fraction(1)], [shift, scale]]
    while len(chebyshev) < len(series):
        before, last, zero = chebyshev[-2], chebyshev[-1], Fraction(0)
        rows = zip([*last, zero], [zero, *last], [*before, zero, zero], strict=True)
        chebyshev.append([2 * (shift * a + scale * b) - c for a, b, c in rows])
    kept = list(series)
    while len(kept) > terms:
        last = chebyshev[len(kept) - 1]
        share = kept.pop() / last[-1]
        kept = [a - share * b for a, b in zip(kept, last, strict=False)]
    return [float(term) for term in kept]


def pieces(value: Fraction, *bits: int) -> list[float]:
    """Positive doubles that add up to `value`: one of each number of `bits`, then the rest."""
    parts: list[Fraction] = []
    for count in bits:
        unit = Fraction(2.0 ** (math.frexp(value)[1] - count))
        parts.append(value - value % unit)
        value -= parts[-1]
    return [float(part) for part in [*parts, value]]
