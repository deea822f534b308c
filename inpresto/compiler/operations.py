"""Each operation of a graph as LLVM instructions on a vector of lanes."""

from typing import Any

from inpresto.compiler import elementary, table_code
from inpresto.compiler.elementary import conversions
from inpresto.compiler.elementary.lanes import Number
from inpresto.compiler.routine import Code, literal

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISON = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}

# SplitMix64's finaliser (Steele, Lea and Flood, 2014), applied to the seed and then the counter.
RANDOM = """
define internal i64 @mix(i64 %z) {
  %a = add i64 %z, -7046029254386353131
  %b = lshr i64 %a, 30
  %c = xor i64 %a, %b
  %d = mul i64 %c, -4658895280553007687
  %e = lshr i64 %d, 27
  %f = xor i64 %d, %e
  %g = mul i64 %f, -7723592293110705685
  %h = lshr i64 %g, 31
  %i = xor i64 %g, %h
  ret i64 %i
}
define internal double @draw(i64 %key, i64 %seed, double %counter) {
  %a = call i64 @mix(i64 %seed)
  %b = xor i64 %a, %key
  %c = fptosi double %counter to i64
  %d = mul i64 %c, -7046029254386353131
  %e = add i64 %b, %d
  %f = call i64 @mix(i64 %e)
  %g = lshr i64 %f, 12
  %h = sitofp i64 %g to double
  %i = fadd double %h, 0.5
  %j = fmul double %i, 0x3CB0000000000000
  ret double %j
}
"""


class Emitter(Code):
    """A function that evaluates nodes."""

    def _offset(self, pointer: str, doubles: int) -> str:
        return self._do(f"getelementptr double, ptr {pointer}, i64 {doubles}")

    def _splat(self, scalar: str) -> str:
        one = self._do(f"insertelement {self.number} poison, double {scalar}, i32 0")
        return self._do(
            f"shufflevector {self.number} {one}, {self.number} poison, "
            f"<{self.lanes} x i32> zeroinitializer"
        )

    def operation(self, op: str, args: list[str], detail: Any) -> str:
        """The value of a node whose arguments have the values `args`."""
        number, flag = self.number, self.flag
        match op:
            case "constant":
                return literal(float.fromhex(detail))
            case "add" | "sub" | "mul" | "div":
                return self._do(f"{_ARITHMETIC[op]} {number} {args[0]}, {args[1]}")
            case "neg":
                return self._do(f"fneg {number} {args[0]}")
            case "lt" | "le" | "eq" | "ne":
                return self._do(f"fcmp {_COMPARISON[op]} {number} {args[0]}, {args[1]}")
            case "and" | "or":
                return self._do(f"{op} {flag} {args[0]}, {args[1]}")
            case "not":
                return self._do(f"xor {flag} {args[0]}, splat (i1 true)")
            case "where":
                return self._do(f"select {flag} {args[0]}, {number} {args[1]}, {number} {args[2]}")
            case "draw":
                return self._each_lane(f"@draw(i64 u0x{detail:016X}, i64 %seed, ", args)
            case "read":
                return table_code.read(self, detail, args[0], args[1:])
            case "search_left" | "search_right":
                return table_code.search(self, detail, args[0], op == "search_right")
            case "narrow":
                return conversions.narrowed(Number(self, args[0]), detail).value
            case "bits":
                return conversions.bitwise(detail, *(Number(self, arg) for arg in args)).value
            case "call":
                return elementary.call(self, detail, args)
            case "library":
                return self.library(detail, args)
        return self.intrinsic(op, *args)
