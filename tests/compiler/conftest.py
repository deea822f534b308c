import numpy as np
import pytest

from inpresto.compiler.graph import Graph, ordered
from inpresto.compiler.jit import Linked
from inpresto.compiler.operations import Emitter
from inpresto.compiler.symbols import node_of, vector


class Compiled:
    """Equations on one array of inputs, as machine code that knows nothing of blocks or steps."""

    def __init__(self, equations, inputs, lanes=8, processor=None):
        self.graph = graph = Graph()
        results = equations(vector(graph, [graph.make("cell", detail=n) for n in range(inputs)]))
        self.roots = [graph.number(node_of(graph, value)) for value in results]
        self.nodes = {index: graph.nodes[index] for index in ordered(graph.nodes, self.roots)}
        code, values = Emitter(lanes), {}
        code._label("entry")
        for index, (op, args, detail) in self.nodes.items():
            if op == "cell":
                place = code._offset("%in", detail * lanes)
                values[index] = code.do(f"load {code.number}, ptr {place}, align 8")
            else:
                values[index] = code.operation(op, [values[arg] for arg in args], detail)
        for n, root in enumerate(self.roots):
            place = code._offset("%out", n * lanes)
            code.lines.append(f"store {code.number} {values[root]}, ptr {place}, align 8")
        head = "define void @run(ptr %in, ptr %out) nounwind {"
        self.source = "\n".join([*sorted(code.declarations), head, *code.lines, "ret void\n}"])
        self.linked, self.lanes = Linked(self.source, self.nodes.values(), processor), lanes

    def count(self, *ops):
        return sum(node.op in ops for node in self.nodes.values())

    def __call__(self, rows):
        """A row of results for each row of inputs."""
        rows = np.asarray(rows, dtype=float).reshape(len(rows), -1)
        groups = -(-len(rows) // self.lanes)
        given = np.resize(rows, (groups, self.lanes, rows.shape[1])).transpose(0, 2, 1).copy()
        results = np.empty((groups, len(self.roots), self.lanes))
        run = self.linked.function("run", "pp")
        for group, result in zip(given, results, strict=True):
            run(group.ctypes.data, result.ctypes.data)
        return results.transpose(0, 2, 1).reshape(-1, len(self.roots))[: len(rows)]


@pytest.fixture(scope="session")
def compiled():
    return Compiled


@pytest.fixture(scope="session")
def same_bits():
    def check(actual, expected, message=""):
        expected = np.asarray(expected, dtype=float).reshape(np.shape(actual))
        np.testing.assert_array_equal(actual, expected, err_msg=message)
        signs = [np.signbit(values) & ~np.isnan(values) for values in (actual, expected)]
        np.testing.assert_array_equal(*signs, err_msg=f"the sign of zero. {message}")

    return check
