"""A program as an LLVM function that steps several configurations at once, one a SIMD lane.

The text holds numbers and operations only. No name that a user chose ever enters it.
"""

from collections.abc import MutableMapping

from inpresto.compiler.operations import RANDOM, Emitter
from inpresto.compiler.program import Program, Split
from inpresto.compiler.schedule import Guard, Layout, Work, schedule

_FLUSH_DENORMALS = 0x8040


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
    return "\n".join([RANDOM, *declarations, *(line for f in functions for line in f.lines)])


class _Function(Emitter):
    def __init__(self, name: str, program: Program, lanes: int, columns: int, x86: bool) -> None:
        super().__init__(lanes)
        self.program, self.layout = program, Layout(program)
        self.lines = [
            f"define void @{name}(ptr noalias %states, i64 %groups, ptr noalias %tape, "
            "i64 %first, i64 %count, ptr noalias %record, i64 %seed) nounwind {"
        ]
        self._label("entry")
        if x86:
            self._flush_denormals()
        self._loops(schedule(program), columns)
        if x86:
            self.lines.append("call void @llvm.x86.sse.ldmxcsr(ptr %saved)")
        self.lines += ["ret void", "}"]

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

    def _address(self, cell: int) -> str:
        lag = self.program.cells[cell].lag
        base = "%state" if lag == 1 else f"%ring{lag}"
        return self._offset(base, self.layout.offsets[cell] * self.lanes)

    def _load(self, cell: int) -> str:
        return self._do(f"load {self.number}, ptr {self._address(cell)}, align 8")

    def _store(self, value: str, address: str) -> None:
        # Volatile, or LLVM turns a running peak into a masked store, which is slow on AMD.
        self.lines.append(f"store volatile {self.number} {value}, ptr {address}, align 8")

    def _evaluate(self, index: int, values: MutableMapping[int, str]) -> str:
        op, nodes, detail = self.program.nodes[index]
        match op:
            case "tick":
                return self._splat(self._do("sitofp i64 %tick to double"))
            case "column":
                return self._splat(self._do(f"load double, ptr {self._offset('%row', detail)}"))
            case "cell":
                return self._load(detail)
        return self.operation(op, [values[node] for node in nodes], detail)
