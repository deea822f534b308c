import control
import numpy as np
import pytest
from scipy.linalg import expm

import inpresto as ip
from inpresto import blocks, failures, metrics

A = np.array([[-1.0, 2.0, 0.0], [-2.0, -1.0, 0.5], [0.0, 0.3, -2.0]])
START = [1.0, 2.0, 3.0]


def diagram(*parts):
    model = ip.Model("m")
    for part in (("v", blocks.Constant(START)), *parts):
        model.add(*part)
    return model


def last(frame, name):
    return frame[[c for c in frame if c.partition("[")[0] == name]].iloc[-1].to_numpy()


@pytest.mark.parametrize(
    "slope",
    [
        blocks.Gain(A),
        blocks.Function(lambda x: A @ x),
        blocks.Linear(control.ss([], [], [], A)),
        blocks.Function(lambda a, b, c: list(A @ np.stack([a, b, c]))),
    ],
    ids=["gain", "function", "linear", "ports"],
)
def test_a_loop_takes_its_width_from_what_is_in_it(slope):
    frame = diagram(
        ("x", blocks.Integrator(), ["total"]),
        ("slope", slope, ["x"]),
        ("total", blocks.Sum("++"), ["slope", "v"]),
    ).simulate(1.0, 0.005)
    assert list(frame)[3:6] == ["x[0]", "x[1]", "x[2]"]
    exact = np.linalg.solve(A, (expm(A) - np.eye(3)) @ START)
    np.testing.assert_allclose(last(frame, "x"), exact, atol=1e-9)


def test_a_matrix_signal_is_integrated():
    frame = diagram(
        ("m", blocks.Integrator(np.eye(3)), ["d"]), ("d", blocks.Gain(A), ["m"])
    ).simulate(1.0, 0.005)
    assert frame["m[0,1]"][1.0] == pytest.approx(expm(A)[0, 1], abs=1e-9)
    np.testing.assert_allclose(last(frame, "m"), expm(A).ravel(), atol=1e-9)


@pytest.mark.parametrize(
    "make",
    [
        lambda p: blocks.Gain(p),
        lambda p: blocks.Lag(p, initial=p),
        lambda p: blocks.Delay(p / 10, initial=1.0),
        lambda p: blocks.Saturation(0.0, p * 5),
        lambda p: blocks.Integrator(limits=(-1.0, p * 4)),
        lambda p: blocks.Actuator(p, rate=p * 3),
        lambda p: blocks.PID(p, 2 * p, limits=(0, 1.5)),
        lambda p: blocks.RateLimiter(p * 3, initial=0.0),
        lambda p: blocks.UnitDelay(0.3, initial=p),
        lambda p: blocks.Linear(([1, 2], [1, 1, 3])),
    ],
)
def test_each_element_is_as_if_it_were_alone(make):
    values = np.array([0.1, 0.25, 0.4])
    alone = [(f"y{n}", make(p), [f"v[{n}]"]) for n, p in enumerate(values.tolist())]
    frame = diagram(("y", make(values), ["v"]), *alone).simulate(1.0, 0.01)
    for n in range(3):
        np.testing.assert_array_equal(frame[f"y[{n}]"], frame[f"y{n}"])


def test_subsystems_subscripts_and_own_blocks():
    class Body(blocks.Block):
        inputs, outputs, initial = ("force", "mass"), ("velocity", "speed"), np.zeros(3)

        def derivative(self, t, x, u):
            return u[0] / u[1]

        def output(self, t, x, u):
            return x, np.linalg.norm(x)

    unit = ip.Subsystem("unit", inputs=["all"], outputs={"v": "body.velocity", "s": "body.speed"})
    unit.add("body", Body(), ["all", "all[-2]"])
    frame = diagram(
        ("u", unit, ["v"]),
        ("outer", blocks.Function(lambda a, b: np.outer(a, b)), ["u.v[1:]", "v"]),
        ("row", blocks.Gain(2.0), ["outer[1, :]"]),
    ).simulate(2.0, 0.5, signals=["u/body.speed"])
    assert last(frame, "u.v").tolist() == START
    assert last(frame, "row").tolist() == [6, 12, 18]
    assert frame["u/body.speed"][2.0] == pytest.approx(14**0.5)


def test_numbered_ports_read_as_a_vector():
    frame = diagram(
        ("g", blocks.Linear(control.ss([], [], [], A)), ["v[0]", "v[1]", "v[2]"]),
        ("twice", blocks.Sum("++"), ["g", "g.y"]),
        ("one", blocks.Sum("+-"), ["g[1]", "g.y[1]"]),
    ).simulate(1.0, 1.0)
    np.testing.assert_allclose(last(frame, "twice"), 2 * A @ START)
    assert frame["one"][1.0] == 0


def test_voters_work_by_element_and_monitors_give_one_flag():
    frame = diagram(
        ("w", blocks.Constant([1.0, 2.0, 9.0])),
        ("voted", blocks.Voter(0.1), ["v", "w", "v"]),
        ("differ", blocks.Comparator(0.1), ["v", "w"]),
        ("same", blocks.Comparator(0.1), ["v[:2]", "w[:2]"]),
        ("high", blocks.RangeMonitor(5.0), ["w"]),
        ("frozen", blocks.FreezeMonitor(0.5), ["v"]),
        ("hiss", blocks.Noise([1.0, 1.0], 0.5)),
    ).simulate(1.0, 0.5)
    assert last(frame, "voted").tolist() == START
    assert frame.loc[1.0, ["differ", "same", "high", "frozen"]].tolist() == [1, 0, 1, 1]
    assert (frame["hiss[0]"] != frame["hiss[1]"]).all()


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        (failures.Bias([0.1, 0, -1], rate=1), [1.1, 2, 2]),
        (failures.Gain(2.0, rate=1, ports=["y[1]"]), [1, 4, 3]),
        (failures.Omission(rate=1, ports=["y[1:]"]), [1, 0, 0]),
        (failures.Stuck(rate=1), [0.19, 0.38, 0.57]),
        (failures.Delayed(0.5, rate=1, ports=["y[0]", "y[2]"]), [0.5, 2, 1.5]),
        (failures.Follow("v[::-1]", rate=1), [3, 2, 1]),
        (failures.Follow("v[1]", rate=1), [2, 2, 2]),
        (failures.Custom(lambda t, y: y[::-1] + t, rate=1), [3.8, 2.8, 1.8]),
        (failures.Changed({"gain": [1, 0, 2]}, rate=1), [1, 0, 6]),
        (failures.Replaced(blocks.Gain(A), rate=1), A @ START),
    ],
    ids=lambda value: getattr(value, "_name", ""),
)
def test_modes_on_a_vector(mode, expected, quick):
    model = diagram(("ramp", blocks.Integrator(), ["v"]), ("y", blocks.Gain(1.0), ["ramp"], [mode]))
    run = quick(model, metrics.Deviation("y", 9)).simulate(f"y:{mode._name}")
    np.testing.assert_allclose(last(run.signals, "y"), expected)


def test_a_metric_takes_the_worst_element(quick, tmp_path):
    model = diagram(("y", blocks.Gain(1.0), ["v"], [failures.Bias([0.1, -0.7, 0.2], rate=1e-3)]))
    others = [
        metrics.Minimum("y"),
        metrics.Deviation("y[2]"),
        metrics.RmsDeviation("y", reference=[1, 2, 0]),
        metrics.Custom("y[:2]", lambda t, y, reference: y[-1] / reference[-1]),
    ]
    study = quick(model, metrics.Deviation("y", 0.5), metrics=others)
    run = study.simulate("y:bias")
    assert run.metrics["value"].tolist() == pytest.approx([0.7, 1.1, 0.2, 3.2, 1.1])
    drawn = [line.get_ydata()[-1] for line in run.plot().axes[0].lines[:2]]
    assert sorted(drawn) == pytest.approx([1.3, 2])
    study.run().save(tmp_path)
    assert ip.load(tmp_path).single_points_of_failure == ["y:bias"]


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (("y", blocks.Sum("++"), ["v", "w"]), "'y'.*'v' is a vector of 3, 'w' is a vector of 2"),
        (("y", blocks.Gain([1, 2]), ["v"]), "'y'.*`gain` is a vector of 2.*'v' is a vector of 3"),
        (("y", blocks.Gain(A), ["w"]), "'y'.*3 x 3 matrix.*'w' is a vector of 2"),
        (("y", blocks.Function(lambda a: A @ a), ["w"]), "'y'.*'w' is a vector of 2"),
        (("y", blocks.Linear((A, A, A, 0)), ["w"]), "'y'.*takes 3 input.*'w' is a vector of 2"),
        (("y", blocks.Comparator(1), ["v", "w"]), "'y'.*different shapes.*'v'.*'w'"),
        (("y", blocks.Gain(1), ["v[3]"]), r"'y'.*'v\[3\]' is not part.*vector of 3"),
        (("y", blocks.Gain(1), ["v[1:5]"]), "is not part of its signal"),
        (("y", blocks.Gain(1), ["v"], [failures.Bias([1, 2], rate=1)]), "'y:bias'.*vector of 2"),
        (("y", blocks.Gain(1), ["v"], [failures.Follow("w", rate=1)]), "'w' is a vector of 2.*'y'"),
        (
            ("y", blocks.Gain(1), ["v"], [failures.Custom(lambda t, y: y[:2], rate=1)]),
            "of 2 in place",
        ),
        (("y", blocks.Gain(1), ["v"], [failures.Changed({"gain": A[:2]}, rate=1)]), "other ports"),
        (("v[0]", blocks.Gain(1), ["w[0]"]), r"both called 'v\[0\]'"),
    ],
)
def test_a_mismatch_names_both_blocks(part, message):
    with pytest.raises(ip.InputError, match=message):
        diagram(("w", blocks.Constant([1.0, 2.0])), part).simulate(1.0, 0.5)


def test_a_signal_that_grows_round_a_loop_is_refused():
    longer = blocks.Function(lambda a, v: np.append(a, v))
    model = diagram(("a", blocks.Lag(1.0), ["b"]), ("b", longer, ["a", "v"]))
    with pytest.raises(ip.InputError, match="grows each time round a loop"):
        model.simulate(1.0, 0.5)


def test_modes_are_added_at_any_depth_and_to_one_instance(quick):
    inner = ip.Subsystem("inner", inputs=["u"], outputs=["Gyro/1"])
    inner.add("Gyro/1", blocks.Gain(1.0), ["u"], [failures.Omission(rate=1e-3)])
    outer = ip.Subsystem("outer", inputs=["u"], outputs=["in"])
    outer.add("in", inner, ["u"])
    model = diagram(("a", outer, ["v"]), ("b", outer, ["a"]))
    model.add_modes("a/in/Gyro/1", [failures.Bias(1.0, rate=1e-3)], group="gyro")
    model.add_modes("a/in[1]", failures.Gain(10.0, rate=1e-3))
    model.add_modes("a", [failures.Gain(-1.0, rate=1e-3)])
    study = quick(model, metrics.Deviation("b", 99))
    assert sorted(study.run(2).configurations["sequence"]) == [
        "a/in/Gyro/1:bias",
        "a/in/Gyro/1:omission",
        "a/in[1]:gain",
        "a:gain",
        "b/in/Gyro/1:omission",
        "nominal",
    ]
    run = study.simulate("a/in/Gyro/1:bias > a/in[1]:gain > a:gain")
    assert last(run.signals, "b").tolist() == [-2, -30, -4]
    assert repr(inner).endswith("1 with failure modes>") and len(inner._parts["Gyro/1"].modes) == 1
    with pytest.raises(ip.InputError, match=r"no block 'a/in/Gyro 1'.*Did you mean 'a/in/Gyro/1'"):
        model.add_modes("a/in/Gyro 1", [failures.Stuck(rate=1)])
    with pytest.raises(ip.InputError, match="are called 'gain'"):
        model.add_modes("a", [failures.Gain(2.0, rate=1)])


def test_subsystems_may_nest_deeply_but_not_without_end(quick, tmp_path):
    def nested(depth):
        unit = blocks.Gain(2.0)
        for _ in range(depth):
            outer = ip.Subsystem("s", inputs=["u"], outputs=["s"])
            outer.add("s", unit, ["u"])
            unit = outer
        return diagram(("y", unit, ["v[0]"], [failures.Omission(rate=1e-3)]))

    quick(nested(99), metrics.Deviation("y", 1)).run().save(tmp_path)
    assert ip.load(tmp_path).single_points_of_failure == ["y:omission"]
    with pytest.raises(ip.InputError, match="nested over 100 deep"):
        nested(500)


def test_a_plot_has_a_panel_for_each_element_that_is_asked_for(quick):
    study = quick(diagram(("y", blocks.Gain(2.0), ["v"])), metrics.Peak("y", 9))
    judged, *extra = study.simulate(signals=["v[1:]"]).plot().axes
    assert judged.lines[0].get_ydata()[-1] == 6
    assert [axes.lines[0].get_ydata()[-1] for axes in extra] == START[1:]
    assert [axes.get_title("left") for axes in extra] == ["v[1]", "v[2]"]


def test_a_table_takes_vectors_by_element_or_as_its_inputs():
    plane = blocks.Lookup([[0, 4], [0, 4]], [[0, 40], [4, 44]])  # u1 + 10 u2
    frame = diagram(
        ("line", blocks.Lookup([0, 2.5], [0, 5]), ["v"]),
        ("rows", blocks.Lookup([0, 4], [[0, 0], [4, -8]]), ["v"]),
        ("spread", plane, ["v[:2]"]),
        ("paired", plane, ["v", "line"]),
        ("mixed", plane, ["v", "v[0]"]),
    ).simulate(1.0, 1.0)
    assert last(frame, "line").tolist() == [2, 4, 5]
    assert frame.filter(like="rows[2,").iloc[0].tolist() == [3, -6]
    assert last(frame, "spread").tolist() == [21]
    assert last(frame, "paired").tolist() == [21, 42, 43]
    assert last(frame, "mixed").tolist() == [11, 12, 13]
    with pytest.raises(ip.InputError, match=r"'y'.*one shape.*'v' is a vector of 3.*of 2"):
        diagram(("y", plane, ["v", "v[:2]"])).simulate(1.0, 1.0)
