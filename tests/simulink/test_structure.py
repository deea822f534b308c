"""Subsystems, links, references, variants, tags, stores and sample times."""

import numpy as np
import pytest

from tests.simulink.drawn import block, constant, function, sequence, subsystem, write

COUNTER = {
    "one": constant(1),
    "next": block("Sum", "one", "last"),
    "last": block("UnitDelay", "next", SampleTime=-1),
    "out": block("Outport", "next"),
}


def through(kind="Gain", **parameters):
    return {
        "in": block("Inport"),
        "k": block(kind, "in", **parameters),
        "out": block("Outport", "k"),
    }


@pytest.mark.parametrize(
    ("states", "output", "expected"),
    [
        ("held", "held", [9, 1, 2, 2, 3, 4]),
        ("reset", "held", [9, 1, 2, 2, 1, 2]),
        ("held", "reset", [9, 1, 2, 9, 3, 4]),
    ],
)
def test_an_enabled_subsystem(run, states, output, expected):
    inner = COUNTER | {
        "on": block("EnablePort", StatesWhenEnabling=states),
        "out": block("Outport", "next", OutputWhenDisabled=output, InitialOutput=9),
    }
    system = {"flag": sequence(0, 1, 1, 0, 1, 1), "y": subsystem(inner, enable="flag")}
    assert run(system, step=0.5).y[::2].tolist() == expected


def test_continuous_states_rest_while_disabled(run):
    inner = through("Integrator") | {"on": block("EnablePort")}
    system = {
        "flag": sequence(1, 0, 1),
        "one": constant(1),
        "y": subsystem(inner, "one", enable="flag"),
    }
    assert run(system, 3, 0.25).y.iloc[::4].tolist() == pytest.approx([0, 1, 1, 2])


@pytest.mark.parametrize(
    ("edge", "expected"),
    [
        ("rising", [0, 0, 1, 1, 1, 2]),
        ("falling", [0, 1, 1, 1, 2, 2]),
        ("either", [0, 1, 2, 2, 3, 4]),
    ],
)
def test_a_triggered_subsystem(run, edge, expected):
    inner = COUNTER | {"edge": block("TriggerPort", TriggerType=edge)}
    system = {"wave": sequence(1, -1, 1, 1, -1, 1), "y": subsystem(inner, trigger="wave")}
    assert run(system, step=0.5).y.iloc[::2].tolist() == expected


def test_a_latched_input_is_that_before_the_trigger(run):
    inner = through(Gain=1) | {"in": block("Inport", LatchByDelayingOutsideSignal="on")}
    system = {
        "u": sequence(1, 2, 3, 4, 5, 6),
        "wave": sequence(0, 0, 1),
        "y": subsystem(inner | {"edge": block("TriggerPort")}, "u", trigger="wave"),
    }
    assert run(system).y.tolist() == [0, 0, 2, 2, 2, 5]


def test_a_resettable_subsystem(run):
    inner = COUNTER | {"again": block("ResetPort", ResetTriggerType="rising")}
    system = {"flag": sequence(0, 0, 0, 1, 1, 0), "y": subsystem(inner, reset="flag")}
    system["y"].system["last"] = block("UnitDelay", "next", SampleTime=1)
    assert run(system).y.tolist() == [1, 2, 3, 1, 2, 3]


@pytest.mark.parametrize(
    "chooser",
    [
        block(
            "If", "u", IfExpression="u1 == 1 | u1 > 2", ElseIfExpressions="u1 > 0", ShowElse="off"
        ),
        block("SwitchCase", "u", CaseConditions="{[1 3], 2}", ShowDefaultCase="off"),
    ],
)
def test_action_subsystems_merge(run, chooser):
    action = {"action": block("ActionPort")}
    system = {
        "u": sequence(0, 1, 2, 0, 3, 2),
        "which": chooser,
        "first": subsystem(through(Gain=10) | action, "u", ifaction="which"),
        "second": subsystem(COUNTER | action, ifaction="which:2"),
        "y": block("Merge", "first", "second", InitialOutput=-1),
    }
    assert run(system).y.tolist() == [-1, 10, 1, 1, 30, 2]


def test_a_data_store_is_read_before_the_write_that_it_feeds(run):
    system = {
        "store": block("DataStoreMemory", DataStoreName="A", InitialValue=1),
        "y": block("DataStoreRead", DataStoreName="A", SampleTime=1),
        "twice": block("Gain", "y", Gain=2),
        "write": block("DataStoreWrite", "twice", DataStoreName="A"),
    }
    assert run(system, step=0.5).y.iloc[::2].tolist() == [1, 2, 4, 8, 16, 32]


def test_a_data_store_with_no_order_is_refused(refusal):
    system = {
        "store": block("DataStoreMemory", DataStoreName="A"),
        "y": block("DataStoreRead", DataStoreName="A"),
        "one": constant(1),
        "write": block("DataStoreWrite", "one", DataStoreName="A"),
    }
    assert "give both a priority" in refusal(system)


def test_a_local_tag_hides_a_global_one(run):
    reader = {"from": block("From", GotoTag="A"), "out": block("Outport", "from")}
    system = {
        "one": constant(1),
        "goto": block("Goto", "one", GotoTag="A", TagVisibility="global"),
        "far": subsystem({"deeper": subsystem(reader), "out": block("Outport", "deeper")}),
        "near": subsystem(reader | {"two": constant(2), "goto": block("Goto", "two", GotoTag="A")}),
    }
    assert run(system)[["far", "near"]].iloc[0].tolist() == [1, 2]


def test_a_sample_time_is_inherited_forward_and_backward(run):
    system = {
        "t": block("DigitalClock", SampleTime=2),
        "forward": block("UnitDelay", "t", SampleTime=-1),
        "backward": subsystem(COUNTER),
        "sampler": block("ZeroOrderHold", "backward", SampleTime=3),
    }
    found = run(system)
    assert found.forward.tolist() == [0, 0, 0, 0, 2, 2]
    assert found.backward.tolist() == [1, 1, 1, 2, 2, 2]


def test_the_fixed_step_is_the_sample_time_of_last_resort(run):
    settings = {"Solver": "FixedStepDiscrete", "FixedStep": "dt"}
    found = run({"y": subsystem(COUNTER)}, settings=settings, variables={"dt": 2})
    assert found.y.tolist() == [1, 1, 2, 2, 3, 3]


def test_a_shared_configuration_is_given_as_a_variable(run, refusal):
    system, settings = {"y": subsystem(COUNTER)}, {"ConfigSetRef": "shared"}
    assert "variables={'shared'" in refusal(system, settings=settings)
    given = {"shared": {"Solver": "FixedStepDiscrete", "FixedStep": 2}}
    assert run(system, settings=settings, variables=given).y.tolist() == [1, 1, 2, 2, 3, 3]


def test_masks_nest_and_see_outer_variables(run):
    inner = subsystem(through(Gain="k + extra"), "in", mask={"k": "k * 2", "code": "extra = base;"})
    outer = {"in": block("Inport"), "inner": inner, "out": block("Outport", "inner")}
    system = {"one": constant(1), "y": subsystem(outer, "one", mask={"k": "k + 1"})}
    assert run(system, script="k = 2; base = 100;").y.iloc[0] == 106


def test_library_links_and_referenced_models(run, tmp_path):
    (tmp_path / "parts").mkdir()
    write(tmp_path / "parts/own", {"a/b": subsystem(through(Gain="k"), mask={"k": "1"})}, "classic")
    workspace = {"WSDataSource": "MATLAB Code", "WSMATLABCode": "k = 5;"}
    write(tmp_path / "other", through(Gain="k"), **workspace)
    system = {
        "one": constant(1),
        "link": block("Reference", "one", SourceBlock="own/a//b", k="k"),
        "default": block("Reference", "one", SourceBlock="own/a//b"),
        "model": block("ModelReference", "link", ModelNameDialog="other.slx"),
    }
    found = run(system, variables={"k": 3}, folders=[tmp_path / "parts"])
    assert found[["link", "default", "model"]].iloc[0].tolist() == [3, 1, 15]


@pytest.mark.parametrize(("mode", "expected"), [(1, 10), (7, 20)])
def test_a_variant_subsystem(run, mode, expected):
    choices = {
        "in": block("Inport"),
        "a": subsystem(through(Gain=10), VariantControl="mode == 1"),
        "b": subsystem(through(Gain=20), VariantControl="(default)"),
        "out": block("Outport"),
    }
    system = {"one": constant(1), "y": subsystem(choices, "one", Variant="on")}
    assert run(system, variables={"mode": mode}).y.iloc[0] == expected


def test_commented_blocks(run):
    system = {
        "one": constant(1),
        "skipped": block("Gain", "one", Gain=5, Commented="through"),
        "gone": subsystem({"odd": block("S-Function")}, Commented="on"),
        "y": block("Sum", "skipped", "gone"),
    }
    assert run(system).y.iloc[0] == 1


def test_a_width_is_found_round_a_loop_and_from_a_reader(run):
    system = {
        "u": block("Inport"),
        "again": block("InportShadow"),
        "mixed": block("Gain", "u", Gain="ones(2, 3)", Multiplication="Matrix(K*u)"),
        "x": block("UnitDelay", "turned", InitialCondition=1),
        "turned": block("Gain", "x", Gain="[0 1; 2 0]", Multiplication="Matrix(K*u)"),
        "same": block("DataTypeDuplicate", "x", "turned"),
    }
    found = run(system, 2)
    assert found.filter(regex=r"^u\[").shape[1] == 3
    np.testing.assert_array_equal(found[["x[0]", "x[1]"]], [[1, 1], [1, 2], [2, 2]])


def test_a_vector_is_found_in_a_loop_of_matrix_products(run):
    matrix = {"Inputs": 2, "Multiplication": "Matrix(*)"}
    system = {
        "turn": constant("[0 1; 2 0]"),
        "x": block("UnitDelay", "flat", InitialCondition=1),
        "turned": block("Product", "turn", "x", **matrix),
        "flat": block("Reshape", "turned", OutputDimensionality="1-D array"),
    }
    np.testing.assert_array_equal(run(system, 2)[["x[0]", "x[1]"]], [[1, 1], [1, 2], [2, 2]])


def test_a_demux_gives_the_widths_that_ports_state(run):
    system = {"v": constant("1:7"), "split": block("Demux", "v", Outputs=3)}
    for port, width in enumerate([3, 3, 1], start=1):
        system[f"y{port}"] = block("Outport", f"split:{port}", Port=port, PortDimensions=width)
    assert run(system)[["y2[0]", "y2[2]", "y3"]].iloc[0].tolist() == [4, 6, 7]


def test_a_bus_object_is_read_from_the_file_of_its_name(run, tmp_path):
    cells = "{{'Air', '', '', {{'speed', 1, 'double'}; {'angles', 2, 'single'}}}}"
    (tmp_path / "Air.m").write_text(f"function Air\nSimulink.Bus.cellToObject({cells})")
    system = {
        "air": block("Inport", OutDataTypeStr="Bus: Air"),
        "y": block("BusSelector", "air", OutputSignals="angles"),
    }
    assert list(run(system)) == ["air[0]", "air[1]", "air[2]", "y[0]", "y[1]"]


def test_a_function_takes_and_gives_buses(run):
    script = "function [s, n] = f(b)\ns.total = b.a + sum(b.v);\ns.v = twice(b.v);\nn = numel(b.v);"
    system = {
        "a": constant(1, label="a"),
        "v": constant("[2 3]", label="v"),
        "bus": block("BusCreator", "a", "v", Inputs=2),
        "f": function(script + "\nfunction y = twice(x)\ny = 2 * x;", "bus"),
        "y": block("BusSelector", "f", OutputSignals="total"),
    }
    assert run(system)[["y", "f.n", "f.s[2]"]].iloc[0].tolist() == [6, 2, 6]


def test_callbacks_and_scripts_run_in_simulinks_order(run):
    settings = {"PreLoadFcn": "a = 1; b = 1;", "InitFcn": "c = a + b;"}
    found = run({"y": constant("[a b c]")}, script="b = 10;", settings=settings)
    assert found.iloc[0].tolist() == [1, 10, 11]


def test_variables_win_over_scripts_and_reach_what_follows_from_them(run):
    script = "clear all\ngains.p = 1; gains.i = 2; total = gains.p + gains.i;"
    assert run({"y": constant("total")}, script=script, variables={"gains.p": 5}).y.iloc[0] == 7
