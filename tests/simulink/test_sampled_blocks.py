"""Blocks that step each second, against sequences worked out from their equations."""

import numpy as np
import pytest
from scipy import signal

from inpresto import simulink
from tests.simulink.drawn import block, function, linked, sequence, write

U = [1, 3, 3, -2, 0, 4]
SOURCES = {
    "u": sequence(*U),
    "flag": sequence(0, 0, 1, 1, 0, 0),
    "late": sequence(0, 0, 0, 0, 1, 0),
}
SOURCES |= {"length": sequence(0, 1, 2, 3, 1, 9), "slow": sequence(1, 2, 3, period=2)}
SOURCES |= {"fall": block("Gain", "flag", Gain=-1)}
FILTERED = signal.lfilter([0, 1], [1, -0.5], U)
PID = {"Controller": "PID", "TimeDomain": "Discrete-time", "Form": "Parallel", "SampleTime": 1}
PID |= {"P": 2, "I": 0.5, "D": 0.1, "N": 0.8, "LimitOutput": "off"}
PID |= {"IntegratorMethod": "Forward Euler", "FilterMethod": "Forward Euler"}
PID |= {"InitialConditionForIntegrator": 0, "InitialConditionForFilter": 0}
CLAMPED = {"Controller": "I", "I": 1, "LimitOutput": "on", "AntiWindupMode": "clamping"}
CLAMPED |= {"UpperSaturationLimit": 3, "LowerSaturationLimit": -3}
TAPS = {"NumDelays": 1, "vinit": 9, "samptime": -1, "DelayOrder": "Oldest", "includeCurrent": "off"}
PEAK = """function y = peak(u)
persistent most
if isempty(most) || u > most
    most = u;
end
y = most;"""
BRANCHES = """function y = choose(u)
y = 0;
for k = 1:5
    if k > u, break, end
    y = y + k;
end
switch u
    case {0, 1}
        y = y + 100;
    case -2
        y = -1; return
end
table = [10 20 30 40 50];
y = y + table(u + 1);"""
CASES = [
    (block("UnitDelay", "u", InitialCondition=9), [9, 1, 3, 3, -2, 0]),
    (block("UnitDelay", "u", X0=9, SampleTime=2), [9, 9, 1, 1, 3, 3]),
    (block("Memory", "u", InheritSampleTime="on"), [0, 1, 3, 3, -2, 0]),
    (block("ZeroOrderHold", "u", SampleTime="[2 1]"), [0, 3, 3, -2, -2, 4]),
    (block("Delay", "u", InitialCondition="[7 8]"), [7, 8, 1, 3, 3, -2]),
    (block("Delay", "u", "flag", DelayLength=1, ExternalReset="Rising"), [0, 1, 0, 3, -2, 0]),
    (
        block("Delay", "u", "length", DelayLengthSource="Input port", DelayLengthUpperLimit=3),
        [1, 1, 1, 1, -2, 3],
    ),
    (linked("Tapped Delay Line", "u", **TAPS), [9, 1, 3, 3, -2, 0]),
    (block("RateTransition", "u", OutPortSampleTime=2), [1, 1, 3, 3, 0, 0]),
    (block("RateTransition", "slow", OutPortSampleTime=1), [0, 0, 1, 1, 2, 2]),
    (block("DiscreteIntegrator", "u", gainval=2), [0, 2, 8, 14, 10, 10]),
    (block("DiscreteIntegrator", "u", "flag", ExternalReset="rising"), [0, 1, 0, 3, 1, 1]),
    (
        block("DiscreteIntegrator", "u", LimitOutput="on", UpperSaturationLimit=5),
        [0, 1, 4, 5, 3, 3],
    ),
    (
        block("DiscreteIntegrator", "u", IntegratorMethod="Integration: Trapezoidal"),
        [0, 2, 5, 5.5, 4.5, 6.5],
    ),
    (linked("Discrete Derivative", "slow", gainval=1, ICPrevScaledInput=0), [0.5] * 6),
    (linked("Difference", "u", ICPrevInput=0), np.diff([0, *U])),
    (block("DiscreteTransferFcn", "u", Numerator="[1]", Denominator="[1 -0.5]"), FILTERED),
    (block("DiscreteFilter", "u", Numerator="[0 2]", Denominator="[2 -1]"), FILTERED),
    (block("DiscreteFir", "u", Coefficients="[1 2]"), signal.lfilter([1, 2], 1.0, U)),
    (block("DiscreteZeroPole", "u", Zeros="[]", Poles="0.5", Gain=1), FILTERED),
    (block("DiscreteStateSpace", "u", A=0.5, B=1, C=1, D=0), FILTERED),
    (linked("LTI Block", "u", sys="tf(1, [1 -0.5], 1)"), FILTERED),
    (
        linked("PID 1dof", "u", **PID),
        2 * np.array(U)
        + signal.lfilter([0, 0.5], [1, -1], U)
        + signal.lfilter([0.08, -0.08], [1, -0.2], U),
    ),
    (linked("PID 1dof", "u", **PID | CLAMPED), [0, 1, 3, 3, 2, 2]),
    (block("Relay", "u", OnSwitchValue=2, OffSwitchValue=-1, OnOutputValue=5), [0, 5, 5, 0, 0, 5]),
    (block("Backlash", "u", BacklashWidth=2), [0, 2, 2, -1, -1, 3]),
    (
        block(
            "RateLimiter", "u", RisingSlewLimit=1, FallingSlewLimit=-2, SampleTimeMode="inherited"
        ),
        [1, 2, 3, 1, 0, 1],
    ),
    (linked("Rate Limiter Dynamic", "flag", "u", "fall"), [0, 0, 1, 0, 0, 0]),
    (block("InitialCondition", "u", Value=9), [9, *U[1:]]),
    (linked("Detect Change", "u", vinit=0), [1, 1, 0, 1, 1, 1]),
    (linked("Detect Increase", "u", vinit=0), [1, 1, 0, 0, 1, 1]),
    (linked("Detect Decrease", "u", vinit=0), [0, 0, 0, 1, 0, 0]),
    (linked("Detect Rise Positive", "u", vinit=0), [1, 0, 0, 0, 0, 1]),
    (linked("Detect Rise Nonnegative", "u", vinit=0), [1, 0, 0, 0, 1, 0]),
    (linked("Detect Fall Negative", "u", vinit=0), [0, 0, 0, 1, 0, 0]),
    (linked("Detect Fall Nonpositive", "flag", vinit=1), [0, 0, 0, 0, 1, 0]),
    (
        linked("SRFlipFlop", "flag", "late", initial_condition=0),
        [[0, 1], [0, 1], [1, 0], [1, 0], [0, 1], [0, 1]],
    ),
    (block("DigitalClock", SampleTime=2), [0, 0, 2, 2, 4, 4]),
    (block("DiscretePulseGenerator", Period=3, PulseWidth=2, PhaseDelay=1), [0, 1, 1, 0, 1, 1]),
    (block("Sin", SineType="Sample based", Samples=4, SampleTime=1), [0, 1, 0, -1, 0, 1]),
    (function(PEAK, "u"), [1, 3, 3, 3, 3, 4]),
    (function(BRANCHES, "u"), [121, 46, 46, -1, 110, 60]),
]


@pytest.fixture(scope="module", params=[1, 4], ids=["a step a sample", "four steps a sample"])
def samples(tmp_path_factory, request):
    system = SOURCES | {f"<{number}>": own for number, (own, _) in enumerate(CASES)}
    path = write(tmp_path_factory.mktemp("sampled") / "sampled", system)
    return simulink.load(path).simulate(5, 1 / request.param).iloc[:: request.param]


@pytest.mark.parametrize(
    "number",
    range(len(CASES)),
    ids=[own.parameters.get("SourceType", own.kind) for own, _ in CASES],
)
def test_sequence(samples, number):
    found = samples.filter(like=f"<{number}>").to_numpy()
    np.testing.assert_allclose(found, np.reshape(CASES[number][1], (6, -1)), atol=1e-13)
