import csv

import numpy as np
import pandas as pd
import pytest

from inpresto.report import delimited


def written(table, tmp_path):
    delimited.write(table, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["=1+1", "+A", "-A", "@A", "\tA"])
def test_text_that_a_spreadsheet_would_run_is_marked_as_text(name, tmp_path):
    table = pd.DataFrame({name: [name], "number": [-1.5]})
    assert written(table, tmp_path) == [[f"'{name}", "number"], [f"'{name}", "-1.5"]]
    assert table.to_dict("list") == {name: [name], "number": [-1.5]}


def test_other_text_is_unchanged(tmp_path):
    names = ['a, "b"', "a;b", "a=b", "陀螺 é", "007"]
    assert written(pd.DataFrame({"name": names}), tmp_path)[1:] == [[name] for name in names]


def test_numbers_keep_every_digit(tmp_path):
    numbers = [0.1 + 0.2, 1e-300 / 3, np.inf]
    rows = written(pd.DataFrame({"x": numbers}), tmp_path)[1:]
    assert [float(text) for (text,) in rows] == numbers
