"""Blocks with no memory. All the cases are in one model, so that it is compiled once."""

import math

import numpy as np
import pytest

from inpresto import simulink
from tests.simulink.drawn import block, constant, linked, write

SOURCES = {
    "zero": constant(0),
    "two": constant(2),
    "minus": constant(-2.5),
    "v": constant("[1 -2 3]"),
    "pair": constant("[1 2]"),
    "m": constant("[1 2; 3 4]"),
    "byte": constant("uint8(200)"),
    "named": constant(7, label="a"),
    "wide": constant("[8 9]", label="b"),
    "bus": block("BusCreator", "named", "wide", Inputs=2),
    "index": block("PreLookup", "two", BreakpointsData="[0 1 5]"),
}
SUM = {"Inputs": "++", "OutDataTypeStr": "uint8"}
LINE = {"NumberOfTableDimensions": 1, "BreakpointsForDimension1": "[0 1]", "Table": "[10 20]"}
GRID = {"BreakpointsForDimension1": "[0 4]", "BreakpointsForDimension2": "[0 8]"}
JUMPS = {"InputValues": "[-3 -2 -2 0 0 1 1 4]", "Table": "[0 1 2 2 4 4 7 10]"}
CASES = [
    (block("Sum", "v", "two", Inputs="|+-"), [-1, -4, 1]),
    (block("Sum", "v", Inputs="+"), 2),
    (block("Sum", "byte", "byte", **SUM), 144),
    (block("Sum", "byte", "byte", **SUM, SaturateOnIntegerOverflow="on"), 255),
    (block("Product", "v", "two", Inputs="*/"), [0.5, -1, 1.5]),
    (block("Product", "m", "pair", Inputs="2", Multiplication="Matrix(*)"), [5, 11]),
    (block("Product", "m", "pair", Inputs="/*", Multiplication="Matrix(*)"), [0, 0.5]),
    (block("Gain", "pair", Gain="[3 4]"), [3, 8]),
    (block("Gain", "pair", Gain="[1 2; 3 4]", Multiplication="Matrix(K*u)"), [5, 11]),
    (block("Gain", "pair", Gain="[1 2; 3 4]", Multiplication="Matrix(u*K)"), [7, 10]),
    (block("Gain", "pair", Gain="[1 10]", Multiplication="Matrix(u*K)"), [1, 10, 2, 20]),
    (linked("Slider Gain", "two", gain=4), 8),
    (block("Bias", "two", Bias=1), 3),
    (block("DotProduct", "v", "v"), 14),
    (block("MinMax", "v", Function="min", Inputs=1), -2),
    (block("MinMax", "v", "two", Function="max", Inputs=2), [2, 2, 3]),
    (block("Abs", "v"), [1, 2, 3]),
    (block("Signum", "v"), [1, -1, 1]),
    (block("UnaryMinus", "two"), -2),
    (linked("RadiansToDegrees", "two"), math.degrees(2)),
    (linked("DegreesToRadians", "two"), math.radians(2)),
    (block("Rounding", "minus", Operator="round"), -3),
    (block("Rounding", "minus", Operator="fix"), -2),
    (block("Sqrt", "minus", Operator="signedSqrt"), -math.sqrt(2.5)),
    (block("Math", "minus", "two", Operator="mod"), 1.5),
    (block("Math", "minus", "two", Operator="rem"), -0.5),
    (block("Math", "m", Operator="transpose"), [1, 3, 2, 4]),
    (block("Trigonometry", "two", "minus", Operator="atan2"), math.atan2(2, -2.5)),
    (block("Polyval", "two", Coefs="[1 0 -1]"), 3),
    (block("DataTypeConversion", "minus", OutDataTypeStr="int8", RndMeth="Floor"), -3),
    (block("DataTypeConversion", "minus", OutDataTypeStr="uint8", RndMeth="Zero"), 0),
    (block("DataTypeConversion", "minus", OutDataTypeStr="boolean"), 1),
    (block("Gain", "two", Gain=0.05, OutDataTypeStr="single"), float(np.float32(0.1))),
    (block("Switch", "two", "zero", "minus"), 2),
    (block("Switch", "two", "v", "minus", Criteria="u2 > Threshold", Threshold=1), [-2.5, -2.5, 2]),
    (block("ManualSwitch", "two", "minus", CurrentSetting=0), -2.5),
    (linked("Manual Switch", "two", "minus", sw=1), 2),
    (block("MultiPortSwitch", "two", "zero", "minus", "named"), -2.5),
    (block("MultiPortSwitch", "zero", "two", "minus", "named"), math.nan),
    (block("MultiPortSwitch", "two", "v", Inputs=1, DataPortOrder="Zero-based contiguous"), 3),
    (block("Mux", "two", "pair", Inputs=2), [2, 1, 2]),
    (block("Demux", "v", Outputs=2), [1, -2, 3]),
    (
        block(
            "Concatenate",
            "m",
            "pair",
            NumInputs=2,
            Mode="Multidimensional array",
            ConcatenateDimension=2,
        ),
        [1, 2, 1, 3, 4, 2],
    ),
    (block("Reshape", "m", OutputDimensionality="1-D array"), [1, 3, 2, 4]),
    (block("Squeeze", "pair"), [1, 2]),
    (block("Width", "v"), 3),
    (block("Selector", "v", Indices="[3 1]", InputPortWidth=3), [3, 1]),
    (block("Selector", "v", "two", IndexOptions="Index vector (port)"), -2),
    (
        block(
            "Selector",
            "m",
            NumberOfDimensions=2,
            IndexOptions="Select all,Index vector (dialog)",
            Indices="1,2",
        ),
        [2, 4],
    ),
    (block("Assignment", "v", "named", Indices=2, IndexOptions="Index vector (dialog)"), [1, 7, 3]),
    (block("BusSelector", "bus", OutputSignals="b,a"), [8, 9, 7]),
    (block("BusAssignment", "bus", "pair", AssignedSignals="b"), [7, 1, 2]),
    (block("BusToVector", "bus"), [7, 8, 9]),
    (block("SignalConversion", "two"), 2),
    (block("SignalSpecification", "pair", Dimensions=2), [1, 2]),
    (block("Ground"), 0),
    (block("Saturate", "v", LowerLimit=-1, UpperLimit=2), [1, -1, 2]),
    (linked("Saturation Dynamic", "two", "v", "zero"), [1, 0, 2]),
    (block("DeadZone", "v", LowerValue=-1, UpperValue=2), [0, -1, 1]),
    (linked("Dead Zone Dynamic", "two", "v", "zero"), [0, -2, 1]),
    (block("Quantizer", "v", QuantizationInterval=2), [2, -2, 4]),
    (linked("Coulombic and Viscous Friction", "v", offset=1, gain=2), [3, -5, 7]),
    (block("Fcn", "v", Expr="u[1] + sgn(u(2)) * u(3)^2 - (u != 1)"), -8),
    (block("Fcn", "minus", Expr="sqrt(u) + u^1.5"), -(2.5**0.5) - 2.5**1.5),
    (block("MATLABFcn", "v", MATLABFcn="cumsum"), [1, -1, 2]),
    (block("RelationalOperator", "v", "two", Operator="<"), [1, 1, 0]),
    (linked("Compare To Constant", "v", relop=">=", const=1), [1, 0, 1]),
    (linked("Compare To Zero", "v", relop="<="), [0, 1, 0]),
    (block("Logic", "two", "zero", Operator="NAND", Inputs=2), 1),
    (block("Logic", "v", Operator="XOR", Inputs=1), 1),
    (
        linked(
            "Interval Test",
            "v",
            lowlimit=1,
            uplimit=3,
            IntervalClosedLeft="on",
            IntervalClosedRight="off",
        ),
        [1, 0, 0],
    ),
    (
        linked(
            "Interval Test Dynamic",
            "two",
            "v",
            "zero",
            IntervalClosedLeft="on",
            IntervalClosedRight="on",
        ),
        [1, 0, 0],
    ),
    (block("CombinatorialLogic", "pair", TruthTable="[0 0; 0 1; 1 1; 1 0]"), [1, 0]),
    (linked("Bitwise Operator", "byte", logicop="AND", UseBitMask="on", BitMask=77), 200 & 77),
    (block("Lookup_n-D", "two", **LINE), 30),
    (block("Lookup_n-D", "two", **LINE, ExtrapMethod="Clip"), 20),
    (block("Lookup_n-D", "two", "two", **GRID, Table="[0 8; 40 48]"), 22),
    (block("Lookup", "v", **JUMPS), [4, 2, 9]),
    (block("Lookup", "zero", **JUMPS), 3),
    (
        block(
            "Lookup2D", "two", "two", RowIndex="[0 4]", ColumnIndex="[0 8]", Table="[0 8; 40 48]"
        ),
        22,
    ),
    (block("PreLookup", "two", BreakpointsData="[0 1 5]"), [1, 0.25]),
    (block("Interpolation_n-D", "index", "index:2", NumberOfTableDimensions=1, Table="[0 4 8]"), 5),
    (block("LookupNDDirect", "two", "zero", NumberOfTableDimensions=2, Table="[1 2; 3 4; 5 6]"), 5),
]


@pytest.fixture(scope="module")
def values(tmp_path_factory):
    system = SOURCES | {f"<{number}>": own for number, (own, _) in enumerate(CASES)}
    path = write(tmp_path_factory.mktemp("static") / "static", system)
    return simulink.load(path).simulate(1, 1).iloc[-1]


@pytest.mark.parametrize(
    "number",
    range(len(CASES)),
    ids=[own.parameters.get("SourceType", own.kind) for own, _ in CASES],
)
def test_output(values, number):
    found = values.filter(like=f"<{number}>").to_numpy()
    np.testing.assert_allclose(
        found, np.ravel(CASES[number][1]), rtol=1e-14, atol=1e-15, strict=False
    )
    assert found.size == np.size(CASES[number][1])
