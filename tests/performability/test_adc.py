import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad_vec

from inpresto.core.errors import InputError
from inpresto.performability import Component, Measure, SystemEffectiveness

PUMP = Component("pump", uptime=90, downtime=10, failure_rate=0.02, repair_rate=0.3)
FAN = Component("fan", uptime=80, downtime=20, failure_rate=0.05, repair_rate=0.1)
BOTH = Measure("both", lambda pump, fan: pump and fan)


def two_state(part, hours):
    fail, repair = part.failure_rate, part.repair_rate
    limit = np.array([[repair, fail]] * 2) / (fail + repair)
    return limit + (np.eye(2) - limit) * math.exp(-(fail + repair) * hours)


def average(function):
    return quad_vec(function, 0, 12, epsrel=1e-13)[0] / 12


def test_each_type_against_closed_forms_and_quadrature():
    parts = [PUMP, FAN]
    expected = {
        "type 1": np.kron(*(two_state(replace(part, repair_rate=0), 12) for part in parts)),
        "type 2": np.kron(*(two_state(part, 12) for part in parts)),
        "type 3": average(lambda t: np.kron(two_state(PUMP, t), two_state(FAN, t))),
        "type 3 product form": np.kron(
            average(lambda t: two_state(PUMP, t)), average(lambda t: two_state(FAN, t))
        ),
    }
    flow = Measure("flow", {"11": 5, "10": 3, "01": 1, "00": 0})
    system = SystemEffectiveness(parts, [BOTH, flow], hours=12)
    result, start = system.evaluate(), np.array([0.72, 0.18, 0.08, 0.02])
    found = result.effectiveness.set_index("system")["effectiveness"]
    for name, matrix in expected.items():
        np.testing.assert_allclose(system.dependability(name), matrix, rtol=1e-11)
        np.testing.assert_allclose(found[name], start @ matrix @ [[1, 5], [0, 3], [0, 1], [0, 0]])
        assert result[name]["fan down"] == pytest.approx((start @ matrix)[1])


def test_thresholds():
    def up(pump):
        return pump

    measures = [
        Measure("a", up, at_least=0.8),
        Measure("b", up, at_least=0.95),
        Measure("c", up, at_most=0.8),
        Measure("d", lambda pump: 0.3, at_most=0.3),
        Measure("e", up),
    ]
    result = SystemEffectiveness([PUMP], measures, hours=0, types="type 3").evaluate()
    assert list(result.effectiveness["effectiveness"]) == pytest.approx([0.9, 0.9, 0.9, 0.3, 0.9])
    assert list(result.effectiveness["met"]) == [True, False, False, True, None]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(PUMP, failure_rate=-1), "failure rate of component 'pump' is negative"),
        (lambda: Measure("m", {}, at_least=1, at_most=2), "two thresholds"),
        (lambda: SystemEffectiveness([PUMP], [Measure("m", {"1": 1})], 1), "'m'.*state '0'"),
        (lambda: SystemEffectiveness([PUMP], [BOTH], 1), "'both' fails in state '1'"),
        (lambda: SystemEffectiveness([PUMP, PUMP], [BOTH], 1), "'pump'.*listed twice"),
        (lambda: SystemEffectiveness([PUMP, FAN], [BOTH], 1, types=["type 4"]), "no system type"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
