import numpy as np
import pytest
from scipy import special

from inpresto import blocks
from inpresto.compiler import calculus
from inpresto.compiler.symbolic.scalars import LIBRARY
from inpresto.model.stepper import Cell, Stepper

FUNCTIONS = [
    *(getattr(np, name) for name in LIBRARY if name not in ("erf", "arccosh")),
    *(special.erf, np.add, np.subtract, np.multiply, np.divide, np.negative, np.sqrt, np.maximum),
]
EXPRESSIONS = [
    *(lambda x, f=f: f(*x[: f.nin]) for f in FUNCTIONS),
    lambda x: np.arccosh(1 + x[0] * x[1]),
    lambda x: abs(x[1] - x[0]) * np.sign(x[0]) + np.floor(x[1]),
]
POINT = np.array([0.7, 0.3])


class Slopes(blocks.Block):
    inputs, outputs = (), [f"s{n}" for n in range(2 * len(EXPRESSIONS))]

    def _stepper(self, step):
        def output(clock, x, u):
            rows = clock.machine.jacobian([expression(x) for expression in EXPRESSIONS], x)
            return [row.get(j, 0.0) for row in rows for j in (0, 1)]

        return Stepper(output, lambda clock, x, u: x, tuple(map(Cell, POINT.tolist())))


def test_derivatives_match_finite_differences(response):
    assert set(LIBRARY.values()) <= set(calculus._PARTIALS)
    expected = [(e(POINT + h) - e(POINT - h)) / 2e-6 for e in EXPRESSIONS for h in 1e-6 * np.eye(2)]
    slopes = response(Slopes()).iloc[0].drop("still")
    assert list(slopes) == pytest.approx(expected, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("size", [3, 25], ids=["fused", "looped"])
def test_derivatives_pass_through_products_and_beats(size, response):
    matrix = np.random.default_rng(0).normal(size=(size, size))

    class Timed(blocks.Block):
        inputs = ()

        def _stepper(self, step):
            def output(clock, x, u):
                product = clock.machine.product(matrix, x * x)[-1]
                (row,) = clock.machine.jacobian([clock.every(2, product, 5 * x[0])], x)
                return [[row[j] for j in range(size)]]

            return Stepper(output, cells=(Cell(1.5),) * size)

    slopes = response(Timed()).filter(like="y[").to_numpy()
    assert slopes[0] == pytest.approx(3 * matrix[-1])
    assert slopes[1].tolist() == [5] + [0] * (size - 1)
