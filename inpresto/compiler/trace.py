"""Call each block's equations on symbols, and join the results into one program."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from inpresto.compiler.calculus import jacobian
from inpresto.compiler.graph import CycleError, Graph, Node
from inpresto.compiler.netlist import Element, Netlist, about
from inpresto.compiler.program import Program, transplant
from inpresto.compiler.symbols import Symbol, node_of, vector
from inpresto.core.errors import InputError
from inpresto.model.clock import Clock, Value
from inpresto.model.stepper import Cell, Equations


class Trace(NamedTuple):
    """The registers are the components' modes. `alarms` names the block of each alarm cell."""

    program: Program
    signals: dict[str, int]
    alarms: dict[int, str]


def trace(netlist: Netlist) -> Trace:
    graph = Graph()
    cells = [Cell()] * len(netlist.selectors)
    writes = [graph.make("cell", detail=index) for index in range(len(cells))]
    sources = dict(zip(netlist.selectors, writes, strict=True))
    owners: dict[str, str] = {}
    alarms: dict[int, str] = {}
    for element in netlist.elements:
        own = range(len(cells), len(cells) + len(element.stepper.cells))
        cells += element.stepper.cells
        alarms |= {index: element.block for index in own if cells[index].alarm}
        with about(element.block):
            outputs = _called(element.stepper.output, element, own, graph, netlist.step)
            writes += _called(element.stepper.advance, element, own, graph, netlist.step)
            _check_changes(element, own, graph, netlist.step)
        sources.update(zip(element.outputs, outputs, strict=True))
        owners.update(dict.fromkeys(element.outputs, element.block))

    roots = [graph.make("wire", detail=name) for name in netlist.signals]
    # Only now is every wire's source known.
    nodes = [
        Node("wire", (sources[n.detail],), n.detail) if n.op == "wire" else n for n in graph.nodes
    ]
    joined = Graph()
    try:
        copied = transplant(nodes, roots + writes, joined, {})
    except CycleError as cycle:
        wires = [nodes[index].detail for index in cycle.nodes[::-1] if nodes[index].op == "wire"]
        names = list(dict.fromkeys(owners[wire] for wire in wires))
        raise InputError(
            f"There is an algebraic loop: {' -> '.join(map(repr, [*names, names[0]]))}. Each "
            "output depends at once on the one before. Put a Lag, a Delay or a strictly proper "
            "system in the loop."
        ) from None
    signals, written = tuple(copied[: len(roots)]), tuple(copied[len(roots) :])
    program = Program(tuple(joined.nodes), tuple(cells), written, signals, len(netlist.selectors))
    return Trace(program, dict(zip(netlist.signals, signals, strict=True)), alarms)


def _check_changes(element: Element, cells: Sequence[int], graph: Graph, step: float) -> None:
    """A new parameter that reaches no equation would pass for a harmless failure."""

    def behaviour(mode: int) -> list[list[int]]:
        both = (element.stepper.output, element.stepper.advance)
        return [_called(equations, element, cells, graph, step, mode) for equations in both]

    for number, name in element.changes:
        if behaviour(number) == behaviour(0):
            raise InputError(
                f"mode {name!r} leaves its equations as they were. Give a new value to a "
                "parameter that they use."
            )


def _called(
    equations: Equations,
    element: Element,
    cells: Sequence[int],
    graph: Graph,
    step: float,
    mode: int | None = None,
) -> list[int]:
    def draw(key: int, counter: Value) -> Symbol:
        return Symbol(graph, graph.make("draw", node_of(graph, counter), detail=key))

    def call() -> list[int]:
        values = equations(clock, vector(graph, x), vector(graph, u))
        return [graph.number(node_of(graph, value)) for value in values]

    tick = Symbol(graph, graph.make("tick"))
    clock = Clock(tick, step, element.stream, draw, partial(jacobian, graph))
    x = [graph.make("cell", detail=index) for index in cells]
    u = [graph.make("wire", detail=name) for name in element.inputs]
    if mode is not None:
        u[-1] = graph.constant(mode)
    try:
        first, second = call(), call()
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"its equations cannot be compiled ({type(error).__name__}: {error}). Write them with "
            "arithmetic and NumPy functions of t, x and u, as blocks.Block describes. Give NumPy "
            "several signals as np.stack([a, b]), not as a list or np.array."
        ) from error
    if graph.refusal:
        raise graph.refusal
    if first != second:
        raise InputError(
            "its equations gave two answers for the same inputs. Keep memory in the state x, "
            "and take random numbers from a blocks.Noise input."
        )
    return first
