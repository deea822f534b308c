"""The SVG is read back as a reader would read it: by following the lines."""

import io
import itertools
import json
import random
import re
import subprocess
import sys
import warnings
from collections import Counter, defaultdict
from xml.etree import ElementTree

import pytest

import inpresto as ip
from aircraft.architectures import dual_dual_channel
from inpresto import blocks, drawing, failures

SVG = "{http://www.w3.org/2000/svg}"


def cruise():
    model = ip.Model("cruise control")
    model.add("voted", blocks.Voter(1.0), ["sensor1", "sensor2", "sensor3"])
    model.add("error", blocks.Sum("+-"), ["setpoint", "voted"])
    model.add("throttle", blocks.Gain(4.0), ["error"])
    model.add("speed", blocks.Linear(([1], [5, 1])), ["throttle.y"])
    for n in (1, 2, 3):
        model.add(f"sensor{n}", blocks.Lag(0.05), ["speed"], [failures.Omission(rate=4e-7)])
    model.add("setpoint", blocks.Constant(25.0))
    return model


class Drawn:
    def __init__(self, sketch):
        self.root = ElementTree.fromstring(drawing.svg(sketch))
        self.boxes, self.texts, self.fills, self.wires, self.others = {}, {}, {}, {}, []
        self.feedback = set()
        for group in self.root.iter(SVG + "g"):
            if group.get("class") == "wire":
                path, signal = group.findall(SVG + "path")[-1], group.find(SVG + "title").text
                numbers = iter(map(float, re.findall(r"[^ML ]+", path.get("d"))))
                self.wires[signal] = list(zip(*[numbers] * 4, strict=True))
                self.feedback |= {signal} if path.get("stroke") == "#0072B2" else set()
            elif group.get("class") != "key":
                rectangle = group.findall(SVG + "rect")[-1]
                x, y, w, h = (float(rectangle.get(key)) for key in ("x", "y", "width", "height"))
                if group.get("data-block") is None:
                    self.others.append((x, y, x + w, y + h))
                    continue
                name = sketch["blocks"][int(group.get("data-block"))]["name"]
                self.boxes[name], self.fills[name] = (x, y, x + w, y + h), rectangle.get("fill")
                self.texts[name] = [text.text for text in group.iter(SVG + "text")]

    def ends(self, name, side):
        """The signals whose lines end on a block's left (0) or right (2) edge, from the top."""
        box = self.boxes[name]
        found = {
            (y, signal)
            for signal, pieces in self.wires.items()
            for piece in pieces
            for x, y in (piece[:2], piece[2:])
            if x == box[side] and box[1] < y < box[3]
        }
        return [signal for _, signal in sorted(found)]


def bounds(piece):
    a, b, c, d = piece
    return min(a, c), min(b, d), max(a, c), max(b, d)


def touch(one, other):
    return all(one[k] <= other[k + 2] and other[k] <= one[k + 2] for k in (0, 1))


def overlap(one, other):
    return all(one[k] < other[k + 2] and other[k] < one[k + 2] for k in (0, 1))


def check_wiring(sketch):
    drawn = Drawn(sketch)
    for box in sketch["blocks"]:
        assert drawn.ends(box["name"], 0) == [*box["inputs"].values(), *box["follows"]]
        assert drawn.ends(box["name"], 2) == [
            s for s in box["outputs"].values() if s in drawn.wires
        ]
    solids = [*drawn.boxes.values(), *drawn.others]
    assert not any(touch(*pair) for pair in itertools.combinations(solids, 2))
    left, top, width, height = map(float, drawn.root.get("viewBox").split())
    lines = defaultdict(list)
    for signal, pieces in drawn.wires.items():
        pieces = list(map(bounds, pieces))
        for piece in pieces:
            assert left < piece[0] <= piece[2] < left + width
            assert top < piece[1] <= piece[3] < top + height
            assert piece[0] == piece[2] or piece[1] == piece[3]
            assert not any(overlap(piece, solid) for solid in solids)
            lines[("x", piece[0]) if piece[0] == piece[2] else ("y", piece[1])] += [(signal, piece)]
        joined = [pieces.pop()]
        for piece in joined:
            joined += [other for other in pieces if touch(piece, other)]
            pieces = [other for other in pieces if not touch(piece, other)]
        assert not pieces, f"{signal} is in pieces"
    for line in lines.values():
        for (one, a), (other, b) in itertools.combinations(line, 2):
            assert one == other or not touch(a, b), f"{one} runs along {other}"
    return drawn


def test_a_loop_runs_from_its_command_whatever_the_order_of_adding():
    drawn = Drawn(cruise()._sketch())
    order = ["setpoint", "error", "throttle", "speed", "sensor2", "voted"]
    assert all(drawn.boxes[a][2] < drawn.boxes[b][0] for a, b in itertools.pairwise(order))
    assert drawn.feedback == {"voted"}
    assert drawn.ends("error", 0) == ["setpoint", "voted"]
    assert drawn.ends("speed", 0) == ["throttle"]


def test_blocks_show_signs_parameters_ports_and_modes():
    drawn = Drawn(cruise()._sketch())
    assert drawn.texts["error"] == ["error", "Sum", "+", "\N{MINUS SIGN}"]
    assert drawn.texts["throttle"] == ["throttle", "Gain 4"]
    assert drawn.texts["voted"] == ["voted", "Voter", "tolerance 1", "u1", "u2", "u3"]
    assert drawn.texts["sensor1"] == ["sensor1", "Lag", "time constant 0.05", "omission"]
    marked = {name for name, fill in drawn.fills.items() if fill != drawn.fills["error"]}
    assert marked == {"sensor1", "sensor2", "sensor3"}


@pytest.mark.parametrize(
    ("block", "caption"),
    [
        (blocks.Integrator(limits=(-1, 1)), "limits -1 to 1"),
        (blocks.Square(0.2, 0.1), "amplitude 0.2, hertz 0.1"),
        (blocks.Linear(([1], [1, 2, 1])), "2 states"),
        (blocks.Switch(), ""),
    ],
)
def test_captions_are_plain_text(block, caption):
    model = ip.Model("one")
    model.add("block", block, ["block"] * len(block.inputs))
    assert json.loads(json.dumps(model._sketch()))["blocks"][0]["caption"] == caption


def test_the_fighter_and_each_subsystem_are_wired_as_drawn():
    sketch = dual_dual_channel()._sketch()
    drawn = check_wiring(sketch)
    assert drawn.feedback == {"LA", "RA", "Ru"}
    columns = Counter((box[0] + box[2]) / 2 for name, box in drawn.boxes.items() if "PS" in name)
    assert list(columns.values()) == [9]
    sketches = [sketch]
    for own in sketches:
        for box in own["blocks"]:
            if box["inner"] and box["inner"] not in sketches:
                sketches.append(box["inner"])
                check_wiring(box["inner"])
    assert len(sketches) > 10


@pytest.mark.parametrize("seed", range(60))
def test_random_diagrams_are_wired_as_drawn(seed):
    pick = random.Random(seed)
    outputs = {f"b{n}": list("xyz"[: pick.randint(1, 3)]) for n in range(pick.randint(1, 12))}
    signals = [f"{b}.{p}" if len(own) > 1 else b for b, own in outputs.items() for p in own]
    model = ip.Model("random")
    for name, own in outputs.items():
        ports = [f"in{k}" for k in range(pick.randint(0, 4))]
        unit = ip.Subsystem("unit", inputs=ports, outputs=own)
        model.add(name, unit, pick.choices(signals, k=len(ports)))
    check_wiring(model._sketch())


def test_wires_that_swap_places_stay_apart():
    model = ip.Model("swap")
    model.add("a", ip.Subsystem("unit", outputs=list("wxyz")))
    model.add("b", blocks.Sum("++++"), ["a.z", "a.y", "a.x", "a.w"])
    check_wiring(model._sketch())


def test_a_long_chain_needs_no_recursion():
    model = ip.Model("chain")
    for n in range(1100):
        model.add(f"b{n}", blocks.Lag(1.0), [f"b{(n - 1) % 1100}"])
    assert len(Drawn(model._sketch()).feedback) == 1


def test_a_misspelt_signal_and_a_hidden_component_are_marked():
    unit = ip.Subsystem("unit", inputs=["u"], outputs=["inner"])
    unit.add("inner", blocks.Gain(1.0), ["u"], [failures.Stuck(rate=1e-6)])
    model = ip.Model("draft")
    model.add("outer", unit, ["nowhere"])
    drawn = check_wiring(model._sketch())
    assert "1 component inside" in drawn.texts["outer"]
    assert {"nowhere", "no such signal"} <= set(drawn.root.itertext())


def test_an_empty_model_says_so():
    assert "blank (no blocks)" in ip.Model("blank")._repr_svg_()
    assert ip.Model("blank").plot()._repr_png_().startswith(b"\x89PNG")


def test_names_stay_text_in_both_pictures():
    names = ["<script>&\"'", r"$\nosuch{$", "舵机 ก \U00013000"]
    model = ip.Model(names[0])
    for name in names:
        model.add(name, blocks.Lag(1.0), [names[0]], [failures.Stuck(rate=1e-6, name=name)])
    drawn = check_wiring(model._sketch())
    assert [texts[0] for texts in drawn.texts.values()] == names
    figure = model.plot()
    assert {text.get_text() for text in figure.axes[0].texts} >= set(names)
    with warnings.catch_warnings(action="error"):
        for kind in ("png", "svg", "pdf"):
            figure.savefig(io.BytesIO(), format=kind, bbox_inches="tight")


def test_text_fits_its_box_in_the_figure():
    sketch = cruise()._sketch()
    drawn, figure = Drawn(sketch), drawing.figure(sketch)
    figure.draw_without_rendering()
    axes, inside = figure.axes[0], 0
    for text in axes.texts:
        x, y = text.get_position()
        extent = text.get_window_extent().transformed(axes.transData.inverted())
        for left, top, right, bottom in drawn.boxes.values():
            if left < x < right and top < y < bottom:
                assert left < extent.xmin < extent.xmax < right
                inside += 1
    assert inside == sum(map(len, drawn.texts.values()))


def test_the_svg_needs_no_matplotlib():
    code = "import sys, inpresto; inpresto.Model('m')._repr_svg_(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "inpresto.drawing" in loaded
    assert "matplotlib" not in loaded


def test_elements_and_numbered_ports_are_wired_to_their_blocks():
    model = ip.Model("vectors")
    model.add("v", blocks.Constant([1.0, 2.0, 3.0]))
    model.add("one", blocks.Gain(2.0), ["v[1]"])
    model.add("gap", blocks.Sum("+-"), ["v[:2]", "v.y[1:]"])
    model.add("pair", blocks.Linear(([[-1]], [[1]], [[1], [2]], 0)), ["one"])
    model.add("both", blocks.Lag(1.0), ["pair"])
    model.add("last", blocks.Lag(1.0), ["pair[-1]"])
    model.simulate(1.0, 0.5)
    drawn = Drawn(model._sketch())
    assert not drawn.others
    assert drawn.texts["one"][-1] == "[1]"
    assert drawn.texts["gap"][-2:] == ["+ [:2]", "\N{MINUS SIGN} [1:]"]
    assert drawn.ends("gap", 0) == ["v", "v"]
    assert drawn.ends("both", 0) == ["pair.y[0]", "pair.y[1]"]
    assert drawn.ends("last", 0) == ["pair.y[1]"]
    model.add("typo", blocks.Lag(1.0), ["w[0]"])
    assert {"w[0]", "no such signal"} <= set(Drawn(model._sketch()).root.itertext())


def test_an_option_that_is_on_is_shown_by_its_name():
    model = ip.Model("table")
    model.add("lift", blocks.Lookup([0, 1], [0, 2], extrapolate=True), ["lift"])
    assert Drawn(model._sketch()).texts["lift"] == ["lift", "Lookup", "extrapolate"]
