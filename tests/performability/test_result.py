import io
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

from inpresto.core.errors import InputError
from inpresto.performability import Performability

LOWER = {"duplex": {"safe": 0.99, "lost": 1e-20}}
UPPER = {"duplex": {"safe": 1.0, "lost": 0.01}}


def test_table_has_an_upper_column_only_with_bounds():
    plain = Performability(LOWER)
    assert list(plain.table) == ["system", "level", "probability"]
    assert plain.effectiveness is None
    assert Performability(LOWER, upper=UPPER).table.to_dict("list") == {
        "system": ["duplex", "duplex"],
        "level": ["safe", "lost"],
        "probability": [0.99, 1e-20],
        "upper": [1.0, 0.01],
    }


def test_repr_shows_bounds():
    assert "1.000e-20 to 1.000e-02" in repr(Performability(LOWER, upper=UPPER))


@pytest.mark.parametrize("seed", range(20))
def test_bounds_on_effectiveness_match_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    true, worth = rng.dirichlet(np.ones(4)), rng.normal(size=4)
    low, high = true * rng.random(4), true + (1 - true) * rng.random(4)
    lower, upper, worths = (dict(zip("abcd", each, strict=True)) for each in (low, high, worth))
    row = Performability({"s": lower}, upper={"s": upper}, worth=worths).effectiveness.iloc[0]
    limits = {"A_eq": [[1] * 4], "b_eq": [1], "bounds": np.column_stack([low, high])}
    assert row["effectiveness"] == pytest.approx(linprog(worth, **limits).fun)
    assert row["upper"] == pytest.approx(-linprog(-worth, **limits).fun)


def test_a_tiny_expected_cost_keeps_its_bounds():
    lower, upper = {"s": {"safe": 1.0, "lost": 1e-20}}, {"s": {"safe": 1.0, "lost": 3e-20}}
    row = Performability(lower, upper=upper, worth={"safe": 0, "lost": -2}).effectiveness.iloc[0]
    assert [row["effectiveness"], row["upper"]] == pytest.approx([-6e-20, -2e-20], abs=0, rel=1e-12)


def test_names_stay_text_in_the_page_and_the_chart():
    names = ["<b>", "_spare", r"$\nonsense$"]
    result = Performability({s: dict.fromkeys(names, 0.25) for s in names}, title="<i> $^$")
    page = result._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page and "<i>" not in page
    figure = result.plot()
    figure.savefig(io.BytesIO(), format="png")
    assert [entry.get_text() for entry in figure.legends[0].get_texts()] == names


@pytest.mark.parametrize("values", [[1.0], [0.0, 1.0], [1e-200, 1.0], [0.01] * 9])
def test_the_chart_has_a_visible_marker_for_every_level(values):
    (axes,) = Performability({"s": {f"a{k}": p for k, p in enumerate(values)}}).plot().axes
    drawn = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "o"]
    left, right = axes.get_xlim()
    assert all(left < x < right for x in drawn)
    assert all(x == p for x, p in zip(drawn, values, strict=True) if p)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Performability({"safe": 1.0}), "not a table"),
        (lambda: Performability({"s": {"a": -0.1}}), "'a' of system 's' is negative"),
        (lambda: Performability({"s": {"a": 1.1}}), "one at most"),
        (lambda: Performability(UPPER, upper=LOWER), "below its probability"),
        (lambda: Performability(LOWER, upper={"duplex": {"safe": 1}}), "'lost'.*only one"),
        (lambda: Performability(LOWER, worth={"safe": 1}), "'lost' has no worth"),
        (lambda: Performability(LOWER, worth={"safe": 1, "lost": 0}), "sum to 0.99"),
        (lambda: Performability(LOWER)["duplx"], "Did you mean 'duplex'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_slow_libraries_wait_until_needed():
    program = """
import sys
from inpresto.performability import Performability
assert not {"pandas", "scipy.linalg", "matplotlib"} & set(sys.modules)
Performability({"s": {"a": 1}}).plot()
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
