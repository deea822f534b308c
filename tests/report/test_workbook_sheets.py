"""The mechanics of a sheet, read back with openpyxl and with LibreOffice."""

import csv
import errno
import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from inpresto.report import sheets, workbooks, xlsx
from inpresto.report.sheets import Column, Look, Sheet

TEXTS = [
    "=1+1",
    "+A",
    "-1",
    "@A",
    "{=A1}",
    "007",
    "1e5",
    "http://a.example",
    "<r>&</r>",
    " 陀螺 😀",
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def values(path, sheet=0):
    return list(openpyxl.load_workbook(path).worksheets[sheet].values)


def test_text_stays_text(path):
    xlsx.write([Sheet("s", [Column("=header", TEXTS)])], path, "<&\0 title")
    cells = openpyxl.load_workbook(path)["s"]["A"]
    assert [cell.value for cell in cells] == ["=header", *TEXTS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_numbers_keep_every_digit(path):
    numbers = 10 ** np.random.default_rng(0).uniform(-300, 300, 5000)
    xlsx.write([Sheet("s", [Column("x", numbers, Look.REAL)])], path)
    assert [x for (x,) in values(path)[1:]] == numbers.tolist()
    assert pd.read_excel(path).shape == (5000, 1)


def test_a_seed_too_long_for_a_spreadsheet_is_text(path):
    xlsx.write([Sheet("s", [Column("seed", np.array([7, 2**62 + 1]), Look.WHOLE)])], path)
    assert values(path)[1:] == [(7,), (str(2**62 + 1),)]


def test_nan_differs_from_does_not_apply(path):
    column = Column("x", np.array([np.nan, np.nan, np.inf, -np.inf]), Look.REAL, np.arange(4) > 0)
    xlsx.write([Sheet("s", [column])], path)
    assert values(path)[1:] == [(None,), ("NaN",), ("infinity",), ("-infinity",)]


@pytest.mark.parametrize("text", ["a" * 40_000, "😀" * 20_000], ids=["ascii", "emoji"])
def test_text_past_the_limit_of_a_cell_says_that_it_was_cut(text, path):
    xlsx.write([Sheet("s", [Column("x", [text, "b" * 32_767])])], path)
    _, (cut,), (whole,) = values(path)
    start, note = cut.split(" [")
    assert note == f"cut: {len(text) - len(start):,} more characters]"
    assert 32_000 < len(cut.encode("utf-16-le")) // 2 <= 32_767
    assert whole == "b" * 32_767


def test_sheet_names_are_made_acceptable(path):
    names = ["a/b:c", "A_B_C", "x" * 40, "x" * 41, "'q'", "", "History", "😀" * 20, "a\0&<"]
    workbooks.write_tables({name: pd.DataFrame({"n": [k]}) for k, name in enumerate(names)}, path)
    assert openpyxl.load_workbook(path).sheetnames == [
        *("a_b_c", "A_B_C (2)", "x" * 31, "x" * 27 + " (2)", "q", "Sheet", "History (2)"),
        *("😀" * 15, "a &<"),
    ]
    assert [values(path, k)[1] for k in range(9)] == [(k,) for k in range(9)]


@pytest.mark.parametrize(("rows", "parts"), [(0, 1), (4, 1), (5, 2), (8, 2), (9, 3)])
def test_rows_past_the_limit_continue_on_another_sheet(rows, parts, path, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 5)
    workbooks.write_tables({"long": pd.DataFrame({"n": range(rows)})}, path)
    read = pd.read_excel(path, sheet_name=None)
    assert list(read) == ["long", "long (2)", "long (3)"][:parts]
    assert [n for table in read.values() for n in table["n"]] == list(range(rows))


@pytest.mark.parametrize("room", [0, 3000, 30_000])
def test_a_full_disk_is_an_os_error(room, path, monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            if self.tell() + len(data) > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    monkeypatch.setattr(Path, "open", lambda *_: Full())
    with pytest.raises(OSError, match="No space"):
        workbooks.write_tables({"t": pd.DataFrame({"x": np.arange(20_000) / 7})}, path)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_shows_what_was_written(path, tmp_path):
    texts = [*TEXTS, "a\x01b", "_x0041_x0042_", "\udc80"]
    columns = [
        Column("text", texts),
        Column("probability", [1e-20, 1 - 1e-9, *[None] * 11], Look.PROBABILITY),
        Column("severity", [0.5, 1e200, *[None] * 11], Look.SEVERITY),
    ]
    xlsx.write([Sheet("s", columns)], path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    to = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033"
    command = ["soffice", profile, "--headless", "--convert-to", to, path.name]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=120)
    with path.with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    assert [row[0] for row in rows] == [*texts[:-1], "\ufffd"]
    shown = [[text.replace(",", ".") for text in row[1:]] for row in rows[:2]]
    assert shown == [["1.0000E-20", "0.500"], ["0.999999999000", "1.00E+200"]]
