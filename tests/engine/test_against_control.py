"""Linear loops against python-control and scipy."""

import control
import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

import inpresto as ip
from inpresto import blocks, metrics

PLANT = control.tf([4], [1, 1.2, 4])
CONTROLLER = control.tf([2, 1], [1, 0.0])


def closed_loop(quick, step):
    """By the method "hold"."""
    model = ip.Model("loop")
    model.add("r", blocks.Constant(1.0))
    model.add("e", blocks.Sum("+-"), ["r", "y"])
    model.add("u", blocks.Linear(CONTROLLER), ["e"])
    model.add("y", blocks.Linear(PLANT), ["u"])
    return (
        quick(model, metrics.Peak("y", 10), window=5.0, step=step, method="hold")
        .simulate()
        .signals["y"]
    )


def test_a_loop_equals_its_blocks_discretised_with_a_hold(quick):
    y = closed_loop(quick, 0.01)
    loop = control.feedback(control.ss(PLANT).sample(0.01) * control.ss(CONTROLLER).sample(0.01))
    np.testing.assert_allclose(y, control.step_response(loop, y.index).outputs, atol=1e-11)


def test_a_loop_converges_to_the_continuous_one_at_first_order(quick):
    errors = []
    for step in (2e-3, 1e-3):
        y = closed_loop(quick, step)
        exact = control.step_response(control.feedback(PLANT * CONTROLLER), y.index).outputs
        errors.append(abs(y - exact).max())
    assert errors[1] < 5e-3
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    "system",
    [
        control.tf([5000], [1, 5000]),
        control.tf([1, 2, 3], [2, 1, 5]),
        control.tf([[[1], [1, 0]], [[2], [3]]], [[[1, 1], [1, 2]], [[1, 1, 4], [1]]]),
    ],
)
def test_a_linear_block_is_exact_for_a_step(system, response):
    inputs = [blocks.Constant(1.0)] + [blocks.Constant(0.0)] * (system.ninputs - 1)
    y = response(blocks.Linear(system), *inputs)
    for n in range(system.noutputs):
        got = y[f"y.y[{n}]"] if system.noutputs > 1 else y
        exact = control.step_response(system[n, 0], y.index).outputs
        np.testing.assert_allclose(got, exact, atol=1e-11)


def test_a_nonlinear_block_agrees_with_scipy(response):
    def pendulum(t, x, u=(0.5,)):
        return [x[1], u[0] * np.cos(t) - 9.81 * np.sin(x[0]) - 0.3 * x[1]]

    y = response(blocks.Nonlinear(pendulum, initial=[2, 0]), blocks.Constant(0.5), window=5.0)
    exact = solve_ivp(pendulum, (0, 5), [2, 0], t_eval=y.index, rtol=1e-11, atol=1e-12)
    np.testing.assert_allclose(y, exact.y[0], atol=1e-6)


@pytest.mark.parametrize("form", [tuple, lambda parts: control.ss(control.tf(*parts))])
def test_a_fast_filter_of_high_order(form, response):
    system = form(signal.butter(8, 5000, analog=True))
    y = response(blocks.Linear(system), blocks.Constant(1.0), step=1e-3)
    slow = signal.step(signal.butter(8, 1, analog=True), T=np.arange(21) * 5.0)[1]
    np.testing.assert_allclose(y.iloc[:21], slow, atol=1e-11)


def test_a_matrix_gain(response):
    y = response(blocks.Linear(control.ss([], [], [], [[2, 3]])), lambda t: t, lambda t: 1)
    np.testing.assert_allclose(y, 2 * y.index + 3)


def test_a_transfer_matrix_may_not_hide_a_second_copy_of_an_unstable_pole():
    with pytest.raises(ip.InputError, match="state-space form"):
        blocks.Linear(control.tf([[[1], [1]]], [[[1, -1], [1, 1, -2]]]))
    blocks.Linear(control.tf([[[1], [1]]], [[[1, 1, 0], [1, -1, 0]]]))
