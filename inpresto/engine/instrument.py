"""Add to a diagram what judging it needs: references, accumulators and watches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inpresto.compiler.graph import Graph
from inpresto.compiler.netlist import flatten
from inpresto.compiler.program import Program, Split, merged, pruned, split, transplant
from inpresto.compiler.symbols import Symbol, node_of, vector
from inpresto.compiler.trace import Trace, trace
from inpresto.core.errors import InputError, nearest
from inpresto.metrics.metric import Envelope, Metric, Streaming
from inpresto.model.diagram import Model
from inpresto.model.stepper import Cell


class Probe(NamedTuple):
    """The registers of one metric.

    `poison` is finite while its signal is. `within` counts the steps until `limit` is passed.
    """

    kept: list[int]
    poison: int
    limit: int | None = None
    within: int | None = None


class Instrumented(NamedTuple):
    """The first registers are the modes. It records each metric's signal and reference."""

    programs: Split
    probes: list[Probe]
    poison: int
    alarms: list[tuple[str, int]]
    accumulators: slice


class _Builder:
    def __init__(self) -> None:
        self.graph = Graph()
        self.cells: list[Cell] = []
        self.writes: list[int] = []
        self.registers: list[int] = []
        self.alarms: list[tuple[str, int]] = []

    def cell(self, cell: Cell) -> int:
        self.cells.append(cell)
        self.writes.append(self.graph.make("cell", detail=len(self.writes)))
        return len(self.cells) - 1

    def register(self, initial: float = 0.0) -> int:
        self.registers.append(self.cell(Cell(initial)))
        return len(self.registers) - 1

    def read(self, register: int) -> Symbol:
        return Symbol(self.graph, self.graph.make("cell", detail=self.registers[register]))

    def write(self, register: int, value: object) -> None:
        self.writes[self.registers[register]] = self.graph.number(node_of(self.graph, value))

    def embed(self, traced: Trace, modes: Sequence[int] | None, watch: bool) -> dict[str, Symbol]:
        """A copy of a diagram with its modes in the given registers, or else failure-free."""
        program, graph = traced.program, self.graph
        own = [self.cell(cell) for cell in program.cells[program.registers :]]
        reads = [graph.zero] * program.registers if modes is None else []
        reads += [self.read(mode).node for mode in modes or ()] + [self.writes[c] for c in own]
        leaves = {i: reads[n.detail] for i, n in enumerate(program.nodes) if n.op == "cell"}
        copied = transplant(program.nodes, program.writes + program.recorded, graph, leaves)
        for cell, node in zip(own, copied[program.registers :], strict=False):
            self.writes[cell] = node
        if watch:
            self.alarms += [(block, copied[cell]) for cell, block in traced.alarms.items()]
        signals = vector(graph, copied[len(program.writes) :])
        return dict(zip(traced.signals, signals, strict=True))

    def finish(self, recorded: Sequence[Symbol]) -> Split:
        order = list(dict.fromkeys([*self.registers, *range(len(self.cells))]))
        number = {old: new for new, old in enumerate(order)}
        program = Program(
            tuple(
                n._replace(detail=number[n.detail]) if n.op == "cell" else n
                for n in self.graph.nodes
            ),
            tuple(self.cells[cell] for cell in order),
            tuple(self.writes[cell] for cell in order),
            tuple(symbol.node for symbol in recorded),
            len(self.registers),
        )
        return split(pruned(merged(pruned(program))))


def recorder(traced: Trace, signals: Sequence[str]) -> Split:
    """A program that only records `signals`. Its registers are the modes."""
    builder = _Builder()
    modes = [builder.register() for _ in range(traced.program.registers)]
    actual = builder.embed(traced, modes, watch=False)
    return builder.finish([actual[name] for name in signals])


def instrument(traced: Trace, metrics: Sequence[Metric], step: float) -> Instrumented:
    builder = _Builder()
    modes = [builder.register() for _ in range(traced.program.registers)]
    actual = builder.embed(traced, modes, watch=True)
    pairs = _pairs(builder, traced, actual, metrics, step)
    probes = [_probe(builder, metric, *pair) for metric, pair in zip(metrics, pairs, strict=True)]
    poison = _poisoned(builder, [actual[name] for name in _at_risk(traced, metrics)])
    accumulators = slice(len(modes), len(builder.registers))
    alarms = [(block, builder.register(math.inf)) for block, _ in builder.alarms]
    for (_, register), (_, node) in zip(alarms, builder.alarms, strict=True):
        builder.write(register, Symbol(builder.graph, node))
    programs = builder.finish([symbol for pair in pairs for symbol in pair])
    return Instrumented(programs, probes, poison, alarms, accumulators)


def _pairs(
    builder: _Builder,
    traced: Trace,
    actual: dict[str, Symbol],
    metrics: Sequence[Metric],
    step: float,
) -> list[tuple[Symbol, Symbol]]:
    """Each metric's signal and reference."""
    healthy = builder.embed(traced, None, watch=False)
    models: dict[Model, dict[str, Symbol]] = {}

    def named(signals: dict[str, Symbol], name: str, place: str = "the model") -> Symbol:
        if name not in signals:
            raise InputError(
                f"{metric.name!r} reads {name!r}, which is not a signal of {place}. "
                f"{nearest(name, signals)}"
            )
        return signals[name]

    pairs = []
    for metric in metrics:
        signal, source = named(actual, metric.signal), metric.reference
        if source is None:
            reference = healthy[metric.signal]
        elif isinstance(source, str):
            reference = named(actual, source)
        elif isinstance(source, Model | tuple):
            model, name = source if isinstance(source, tuple) else (source, metric.signal)
            if model not in models:
                models[model] = builder.embed(trace(flatten(model, step)), None, watch=True)
            reference = named(models[model], name, f"the reference model {model.name!r}")
        else:
            reference = Symbol(builder.graph, builder.graph.constant(float(source)))
        pairs.append((signal, reference))
    return pairs


def _poisoned(builder: _Builder, signals: Sequence[Symbol]) -> int:
    """A register that is finite for as long as all of `signals` have been."""
    register = builder.register()
    builder.write(register, builder.read(register) + sum(signals, 0.0))
    return register


def _probe(builder: _Builder, metric: Metric, signal: Symbol, reference: Symbol) -> Probe:
    poison = _poisoned(builder, [signal - reference])
    if not isinstance(metric, Streaming):
        return Probe([], poison)
    kept = [builder.register() for _ in range(metric._accumulators)]
    updated = metric._accumulate([builder.read(register) for register in kept], signal, reference)
    for register, value in zip(kept, updated, strict=True):
        builder.write(register, value)
    if not isinstance(metric, Envelope) or metric.at_least:
        return Probe(kept, poison)
    limit, within = builder.register(), builder.register()
    builder.write(within, builder.read(within) + np.where(updated[0] > builder.read(limit), 0, 1))
    return Probe(kept, poison, limit, within)


def _at_risk(traced: Trace, metrics: Sequence[Metric]) -> list[str]:
    """The signals that can turn NaN for a moment, which a voter downstream would hide.

    Overflow needs no such watch, since it stays in the states.
    """
    program = traced.program
    required = [metric for metric in metrics if metric.limit is not None]
    judged = [name for m in required for name in (m.signal, m.reference) if isinstance(name, str)]
    needed = program.needed(traced.signals[name] for name in judged)
    names = {node: name for name, node in traced.signals.items() if node in needed}
    risky: set[int] = set()
    for index, (op, args, detail) in enumerate(program.nodes):
        if (
            op in ("call", "sqrt")
            or (op == "div" and program.nodes[args[1]].op != "constant")
            or (op == "constant" and not math.isfinite(float.fromhex(detail)))
            or any(arg in risky and arg not in names for arg in args)
        ):
            risky.add(index)
    # Those that all configurations share come first, so that their sum is made on the tape.
    varying = program.varying()
    return [names[node] for node in sorted(risky & names.keys(), key=lambda n: (n in varying, n))]
