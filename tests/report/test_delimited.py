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


@pytest.mark.parametrize("columns", [["real"], ["text"], slice(None)])
def test_the_file_is_what_pandas_writes(columns, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK", 64)
    random = np.random.default_rng(0)
    pools = {
        "real": np.array([0.0, -0.0, np.nan, np.inf, -np.inf, 1e16, 1e-5, 5e-324, 1 / 3]),
        "whole": np.array([0, -1, 2**62]),
        "flag": np.array([True, False]),
        "nullable": pd.array([2**62 + 1, None], "Int64"),
        "text": pd.array(["", " a", 'a"b', "a,b", "a\nb", "陀螺", "nan", None], "string"),
        "a, mixture": np.array([1, 1.0, True, "1", None, np.nan], dtype=object),
    }
    table = pd.DataFrame({k: v[random.integers(len(v), size=300)] for k, v in pools.items()})
    table = table.loc[:, columns]
    delimited.write(table, tmp_path / "table.csv")
    expected = table.to_csv(index=False, lineterminator="\n")
    assert (tmp_path / "table.csv").read_bytes() == expected.encode()
