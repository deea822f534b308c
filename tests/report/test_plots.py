import io
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics
from inpresto.report import plots
from inpresto.results.record import MetricInfo, Response

pytestmark = pytest.mark.filterwarnings("error")

AWKWARD = r"_$\nosuch{$ 舵机"
TIME = np.arange(1000) / 100


def drawn(figure):
    """Every piece of text in the figure, once it has been drawn."""
    figure.savefig(io.BytesIO(), format="png", dpi=50)
    return {text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))}


def supply(name="supply", rates=(3e-6, 1e-6)):
    """Two sources in series: either one's loss fails it."""
    model = ip.Model(name)
    for source, rate in zip((name, "spare"), rates, strict=True):
        model.add(source, blocks.Constant(1.0), modes=[failures.Omission(rate=rate)], group=name)
    model.add("bus", blocks.Product(), [name, "spare"])
    needs = [metrics.Deviation("bus", 0.5)]
    return ip.Study(model, needs, mission_hours=1000, window=1.0, inject_at=0.5, step=0.01)


def response(signal, value, limit=0.5, centre="reference", at_least=False, time=TIME):
    metric = MetricInfo("error", "angle", "rad", at_least, centre)
    curves = np.array([[signal, np.full(len(time), 2.0)]])
    return Response("a > b", time, curves, (metric,), [value], [limit], (1.0, 6.0), 6.0)


def test_a_run_shows_its_curve_and_ranks_its_modes():
    curve, bars = supply().run(level="all").plot().axes
    for line in curve.lines:
        hours, unreliability = map(np.asarray, line.get_data())
        assert hours[-1] == 1000
        assert unreliability == pytest.approx(-np.expm1(-4e-6 * hours), rel=1e-9, abs=0)
    names = [label.get_text() for label in bars.get_yticklabels()]
    assert names == ["supply:omission", "spare:omission"]
    slope = 1000 / math.expm1(4e-3)
    assert [bar.get_width() for bar in bars.patches] == pytest.approx([3e-6 * slope, 1e-6 * slope])


@pytest.mark.parametrize(("level", "rates"), [(1, (3e-6, 1e-6)), (2, (0.0, 0.0))])
def test_a_run_with_nothing_to_rank_says_so(level, rates):
    texts = drawn(supply(rates=rates).run(level=level).plot())
    assert any("No simulated sequence" in text for text in texts)


def test_names_are_not_mathtext_and_raise_no_warning():
    study = supply(AWKWARD)
    result = study.run(level=2)
    assert f"{AWKWARD}:omission" in drawn(result.plot())
    assert AWKWARD in drawn(ip.Comparison([result]).plot())
    figure = study.simulate(f"{AWKWARD}:omission", signals=[AWKWARD]).plot()
    assert AWKWARD in drawn(figure)
    for kind in ("svg", "pdf"):
        figure.savefig(io.BytesIO(), format=kind)


@pytest.mark.parametrize(("centre", "middle"), [("reference", 2.0), ("zero", 0.0)])
def test_the_band_covers_the_judged_interval_about_its_centre(centre, middle):
    signal = middle + np.where((TIME < 2) | (TIME >= 8), 0.75, 0.0)
    figure = plots.response(response(signal, 0.75, centre=centre), "title", {"inner": -TIME})
    judged, extra = figure.axes
    corners = judged.collections[0].get_paths()[0].vertices
    assert [*corners.min(axis=0), *corners.max(axis=0)] == [6, middle - 0.5, 9.99, middle + 0.5]
    assert [line.get_xdata()[0] for line in judged.lines if line.get_marker() == "o"] == [8.0]
    assert [line.get_xdata()[0] for line in extra.lines[1:]] == [1.0, 6.0]
    assert list(extra.lines[0].get_ydata()) == list(-TIME)
    assert "error 0.75 rad, limit 0.5: missed" in drawn(figure)


@pytest.mark.parametrize(
    ("value", "limit", "at_least", "said"),
    [
        (0.5, 0.5, False, "error 0.5 rad, limit 0.5: met"),
        (0.500002, 0.5, False, "error 0.500002 rad, limit 0.5: missed"),
        (0.4, 0.5, True, "error 0.4 rad, at least 0.5: missed"),
        (math.nan, 0.5, True, "error NaN rad, at least 0.5: missed"),
        (0.4, math.nan, False, "error 0.4 rad"),
    ],
)
def test_a_metric_is_written_against_its_limit(value, limit, at_least, said):
    (axes,) = plots.response(response(TIME, value, limit, "", at_least), "", {}).axes
    assert axes.get_title("right") == said
    assert not axes.collections


def test_a_runaway_leaves_the_band_in_view():
    with np.errstate(over="ignore"):
        signal = 2 + np.expm1(400 * np.maximum(TIME - 6, 0))
    signal[-20:] = math.nan
    extra = {"same": signal, "none": math.nan * TIME, "flat": 0 * TIME + 1e9, "both": -signal}
    figure = plots.response(response(signal, math.inf), "title", extra)
    assert any("off the scale" in t and "overflow or NaN at 7.78 s" in t for t in drawn(figure))
    low, high = figure.axes[0].get_ylim()
    assert 0 < low < 1.5 and 2.5 < high < 6


def test_thinning_a_long_signal_keeps_its_spike():
    time = np.arange(200_000) / 20_000
    signal = np.full(len(time), 2.0)
    signal[150_001] = 2.9
    line = plots.response(response(signal, 0.9, time=time), "", {}).axes[0].lines[0]
    assert len(line.get_ydata()) < 10_000
    assert line.get_ydata().max() == 2.9
    assert line.get_xdata()[line.get_ydata().argmax()] == pytest.approx(7.5, abs=0.01)


def test_a_comparison_shows_bounds_of_zero_and_stacks_groups():
    columns = {
        "mission_hours": [500, 500, 20],
        "lower": [1e-4, 0.0, 0.0],
        "upper": [2e-4, 1e-9, 0.0],
        "single_points: computer": [8, 0, 0],
        "single_points: surface": [3, 0, 0],
    }
    figure = plots.comparison(pd.DataFrame(columns, index=["a", "b", "c"]))
    said = {"1.000e-04 to 2.000e-04", "0 to 1.000e-09", "11 in all", "none found", "c (20 h)"}
    assert drawn(figure) >= said | {"computer", "surface"}
    bounds, points = figure.axes
    assert list(bounds.lines[0].get_xdata()) == [1e-4, 2e-4]
    assert bounds.get_xlim()[0] < 1e-9
    assert [(b.get_x(), b.get_width()) for b in points.patches if b.get_width()] == [(0, 8), (8, 3)]


def test_a_figure_displays_itself_without_pyplot():
    code = (
        "import sys, pandas; from inpresto.report import plots;"
        "table = pandas.DataFrame({'mission_hours': [1], 'lower': [0.1], 'upper': [1.0]});"
        "print(plots.comparison(table)._repr_png_()[1:4], 'matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "b'PNG'",
        "False",
    ]
