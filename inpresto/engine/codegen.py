"""A program as an LLVM function that steps several configurations at once, one a SIMD lane.

The text holds numbers and operations only. No name that a user chose ever enters it.
"""

import struct
from collections.abc import MutableMapping

from inpresto.engine.program import Program, Split
from inpresto.engine.schedule import Guard, Layout, Work, schedule

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISON = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}
_FLUSH_DENORMALS = 0x8040
#: Functions of the C library are linked under this prefix, so that LLVM does not rewrite them.
LIBRARY = "inpresto_"

# SplitMix64's finaliser (Steele, Lea and Flood, 2014), applied to the seed and then the counter.
_RANDOM = """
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


def module(programs: Split, lanes: int, x86: bool) -> str:
    """The functions `tape` and `lanes`.

    Each takes (state, groups, tape, first tick, count, record, seed). The state is indexed
    [group][variable][lane], the tape [step][column], and the record, if it is not null,
    [step][group][signal][lane].
    """
    functions = [
        _Function("tape", programs.tape, 1, 0, x86),
        _Function("lanes", programs.lanes, lanes, len(programs.tape.recorded), x86),
    ]
    declarations = sorted({line for function in functions for line in function.declarations})
    return "\n".join([_RANDOM, *declarations, *(line for f in functions for line in f.lines)])


class _Function:
    def __init__(self, name: str, program: Program, lanes: int, columns: int, x86: bool) -> None:
        self.program, self.lanes, self.layout = program, lanes, Layout(program)
        self.number, self.flag = f"<{lanes} x double>", f"<{lanes} x i1>"
        self.declarations: set[str] = set()
        self.lines = [
            f"define void @{name}(ptr noalias %states, i64 %groups, ptr noalias %tape, "
            "i64 %first, i64 %count, ptr noalias %record, i64 %seed) nounwind {"
        ]
        self.block = ""
        self._label("entry")
        if x86:
            self._flush_denormals()
        self._loops(schedule(program), columns)
        if x86:
            self.lines.append("call void @llvm.x86.sse.ldmxcsr(ptr %saved)")
        self.lines += ["ret void", "}"]

    def _do(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self.block = name

    def _flush_denormals(self) -> None:
        """A state that decays to nothing would otherwise slow every lane beside it."""
        for verb in ("st", "ld"):
            self.declarations.add(f"declare void @llvm.x86.sse.{verb}mxcsr(ptr)")
        self.lines += [
            "%saved = alloca i32",
            "%flushing = alloca i32",
            "call void @llvm.x86.sse.stmxcsr(ptr %saved)",
        ]
        flags = self._do(f"or i32 {self._do('load i32, ptr %saved')}, {_FLUSH_DENORMALS}")
        self.lines += [
            f"store i32 {flags}, ptr %flushing",
            "call void @llvm.x86.sse.ldmxcsr(ptr %flushing)",
        ]

    def _loops(self, works: list[Work], columns: int) -> None:
        self.lines += ["%recording = icmp ne ptr %record, null", "br label %group"]
        self._label("group")
        self.lines += [
            "%g = phi i64 [0, %entry], [%g.next, %group.end]",
            f"%state = getelementptr [{self.layout.size * self.lanes} x double], "
            "ptr %states, i64 %g",
        ]
        for guard in sorted({work.guard.register for work in works if work.guard}):
            failed = self._do(f"fcmp une {self.number} {self._load(guard)}, zeroinitializer")
            bits = self._do(f"bitcast {self.flag} {failed} to i{self.lanes}")
            self.lines.append(f"%failed{guard} = icmp ne i{self.lanes} {bits}, 0")
        self.lines.append("br label %step")
        self._label("step")
        self.lines += [
            "%s = phi i64 [0, %group], [%s.next, %step.end]",
            "%tick = add i64 %first, %s",
            f"%row = getelementptr [{columns} x double], ptr %tape, i64 %s",
        ]
        for lag, width in self.layout.widths.items():
            if lag > 1:
                turn = self._do(f"urem i64 %tick, {lag}")
                self.lines.append(
                    f"%ring{lag} = getelementptr [{width * self.lanes} x double], "
                    f"ptr %state, i64 {turn}"
                )
        self._step(works)
        self._repeat("step", "%s", "%count", then="group.end")
        self._repeat("group", "%g", "%groups", then="exit")

    def _repeat(self, loop: str, counter: str, end: str, then: str) -> None:
        self.lines.append(f"{counter}.next = add i64 {counter}, 1")
        more = self._do(f"icmp slt i64 {counter}.next, {end}")
        self.lines.append(f"br i1 {more}, label %{loop}, label %{then}")
        self._label(then)

    def _step(self, works: list[Work]) -> None:
        values: dict[int, str] = {}
        for work in works:
            if work.guard is None:
                values[work.node] = self._evaluate(work.node, values)
            else:
                values[work.node] = self._guarded(work, work.guard, values)
            for cell in work.stores:
                self._store(values[self.program.writes[cell]], self._address(cell))
        self.lines.append("br i1 %recording, label %keep, label %step.end")
        self._label("keep")
        place = self._do(f"add i64 {self._do('mul i64 %s, %groups')}, %g")
        width = len(self.program.recorded) * self.lanes
        row = self._do(f"getelementptr [{width} x double], ptr %record, i64 {place}")
        for position, node in enumerate(self.program.recorded):
            self._store(values[node], self._offset(row, position * self.lanes))
        self.lines.append("br label %step.end")
        self._label("step.end")

    def _guarded(self, work: Work, guard: Guard, values: MutableMapping[int, str]) -> str:
        before, inside, after = self.block, f"mode{work.node}", f"after{work.node}"
        self.lines.append(f"br i1 %failed{guard.register}, label %{inside}, label %{after}")
        self._label(inside)
        for node in work.hidden:
            values[node] = self._evaluate(node, values)
        chosen = self._evaluate(work.node, values)
        self.lines.append(f"br label %{after}")
        self._label(after)
        healthy = values[guard.healthy]
        return self._do(f"phi {self.number} [{chosen}, %{inside}], [{healthy}, %{before}]")

    def _offset(self, pointer: str, doubles: int) -> str:
        return self._do(f"getelementptr double, ptr {pointer}, i64 {doubles}")

    def _address(self, cell: int) -> str:
        lag = self.program.cells[cell].lag
        base = "%state" if lag == 1 else f"%ring{lag}"
        return self._offset(base, self.layout.offsets[cell] * self.lanes)

    def _load(self, cell: int) -> str:
        return self._do(f"load {self.number}, ptr {self._address(cell)}, align 8")

    def _store(self, value: str, address: str) -> None:
        # Volatile, or LLVM turns a running peak into a masked store, which is slow on AMD.
        self.lines.append(f"store volatile {self.number} {value}, ptr {address}, align 8")

    def _splat(self, scalar: str) -> str:
        one = self._do(f"insertelement {self.number} poison, double {scalar}, i32 0")
        return self._do(
            f"shufflevector {self.number} {one}, {self.number} poison, "
            f"<{self.lanes} x i32> zeroinitializer"
        )

    def _each_lane(self, call: str, args: list[str]) -> str:
        result = "poison"
        for lane in range(self.lanes):
            scalars = [self._do(f"extractelement {self.number} {a}, i32 {lane}") for a in args]
            value = self._do(f"call double {call}{', '.join(f'double {s}' for s in scalars)})")
            result = self._do(f"insertelement {self.number} {result}, double {value}, i32 {lane}")
        return result

    def _evaluate(self, index: int, values: MutableMapping[int, str]) -> str:
        op, nodes, detail = self.program.nodes[index]
        args, number, flag = [values[node] for node in nodes], self.number, self.flag
        match op:
            case "constant":
                return f"splat (double 0x{struct.pack('>d', float.fromhex(detail)).hex().upper()})"
            case "tick":
                return self._splat(self._do("sitofp i64 %tick to double"))
            case "column":
                return self._splat(self._do(f"load double, ptr {self._offset('%row', detail)}"))
            case "cell":
                return self._load(detail)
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
            case "call":
                doubles = ", ".join(["double"] * len(args))
                self.declarations.add(f"declare double @{LIBRARY}{detail}({doubles}) nounwind")
                return self._each_lane(f"@{LIBRARY}{detail}(", args)
        intrinsic = f"@llvm.{op}.v{self.lanes}f64"
        self.declarations.add(f"declare {number} {intrinsic}({number})")
        return self._do(f"call {number} {intrinsic}({number} {args[0]})")
