"""Systems in each form that python-control and scipy.signal hand out."""

import warnings

import control
import numpy as np
import pytest
from scipy import signal

import inpresto as ip
from inpresto import blocks

FRACTION = ([2.0, 3.0], [1.0, 2.0, 5.0])
ONE = blocks.Constant(1.0)
LTI = signal.lti(*FRACTION)


@pytest.mark.parametrize(
    "system",
    [
        LTI,
        LTI.to_ss(),
        LTI.to_zpk(),
        signal.tf2ss(*FRACTION),
        signal.tf2zpk(*FRACTION),
        signal.ss2tf(*signal.tf2ss(*FRACTION)),
        signal.zpk2tf(*signal.tf2zpk(*FRACTION)),
        control.zpk(*signal.tf2zpk(*FRACTION)),
        control.ssdata(control.tf(*FRACTION)),
        control.tfdata(control.tf(*FRACTION)),
        control.tf(*FRACTION).returnScipySignalLTI()[0][0],
        control.interconnect(
            [control.ss(control.tf(*FRACTION), inputs="u", outputs="y")], inputs="u", outputs="y"
        ),
        (np.poly1d(FRACTION[0]), np.poly1d(FRACTION[1])),
    ],
    ids=lambda system: type(system).__name__,
)
def test_continuous_forms(system, response):
    y = response(blocks.Linear(system), ONE)
    np.testing.assert_allclose(y, signal.step(FRACTION, T=y.index.to_numpy())[1], atol=1e-12)


@pytest.mark.parametrize(
    "system",
    [
        signal.cont2discrete(FRACTION, 0.1),
        signal.cont2discrete(signal.tf2zpk(*FRACTION), 0.1),
        signal.cont2discrete(signal.tf2ss(*FRACTION), 0.1),
        LTI.to_ss().to_discrete(0.1),
        LTI.to_zpk().to_discrete(0.1),
        control.tf(*FRACTION).sample(0.1),
    ],
    ids=lambda system: type(system).__name__,
)
def test_discrete_forms(system, response):
    y = response(blocks.Linear(system), ONE, step=0.05)
    exact = signal.step(FRACTION, T=np.arange(11) * 0.1)[1]
    np.testing.assert_allclose(y, np.repeat(exact, 2)[:-1], atol=1e-12)


def test_discrete_zeros_and_poles_of_first_order_are_not_matrices(response):
    y = response(blocks.Linear(signal.cont2discrete(([-2], [-1], 1), 0.1)), ONE, window=2.0)
    assert y[2.0] == pytest.approx(2 - np.exp(-2))


def test_several_outputs_share_their_states(response):
    block = blocks.Linear(signal.ss2tf([[1, 1], [0, -2]], [[0], [1]], np.eye(2), [[0], [3]]))
    y = response(block, ONE)
    assert len(block.initial) == 2
    np.testing.assert_allclose(y["y.y[1]"], 3 - np.expm1(-2 * y.index) / 2, atol=1e-12)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (([[1j]], [[1]], [[1]], [[0]]), "complex"),
        (([1], [1, 1j]), "complex"),
        (signal.ZerosPolesGain([], [-1 + 1j], 1), "conjugate pairs"),
        (([1], [1, 0.5], 0.1), "could be .zeros"),
        (([-1], [-2], 3, 0.1), "could be .A, B"),
        (signal.dlti([1], [1, 0.5]), "no sample time"),
        (([1], [1, "a"]), "not a rectangular array of numbers"),
        (([1],), "tuple of 1"),
        (signal.butter(4, 0.1, output="sos"), "cannot use a ndarray"),
        (control.frd([1, 2], [1, 2]), "cannot use a FrequencyResponseData"),
        (control.nlsys(lambda t, x, u, p: -x, states=1, inputs=1), "blocks.Nonlinear"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_unclear_or_not_linear_is_refused(system, message):
    with pytest.raises(ip.InputError, match=message):
        blocks.Linear(system)


def test_an_unstated_time_base_warns_only_if_it_matters(response):
    with pytest.warns(UserWarning, match="taken as continuous"):
        blocks.Linear(control.ss(-1, 1, 1, 0, dt=None))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        blocks.Linear(control.tf(2, 1))
        y = response(blocks.Linear(control.pade(1e-3, 10)), ONE)
    assert y[0.5] == pytest.approx(1)


def test_the_first_state_is_the_output_less_the_direct_term(response):
    assert response(blocks.Linear(([3, 1], [1, 1]), initial=2), blocks.Constant(2.0))[0.0] == 2 + 6


@pytest.mark.parametrize("dt", [0, 0.05])
def test_a_nonlinear_system_of_python_control(dt, response):
    system = control.nlsys(
        lambda t, x, u, params: np.array([x[1], u[0] - params["g"] * np.sin(x[0]) - u[1] * x[1]]),
        lambda t, x, u, params: x[0] + u[0],
        inputs=["torque", "damping"],
        outputs=["angle"],
        states=2,
        params={"g": 0.8},
        dt=dt,
    )
    y = response(
        blocks.Nonlinear(system, initial=[1, 0]), blocks.Constant([0.5, 0.3]), step=dt or 0.01
    )
    accuracy = {"solve_ivp_kwargs": {"rtol": 1e-11, "atol": 1e-12}}
    exact = control.input_output_response(
        system, y.index.to_numpy(), [0.5, 0.3], [1, 0], **accuracy
    )
    np.testing.assert_allclose(y, exact.y[0], atol=1e-8)
