import numpy as np
import openpyxl

from inpresto.report import cells, xlsx
from inpresto.report.sheets import Column, Look, Sheet


def test_repeated_values_keep_their_own_rows_and_colours(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "CHUNK", 16)
    random = np.random.default_rng(0)
    numbers, names = random.choice([0.1, 2.5, -3e-300], 70), random.choice(["a > b", "<&"], 70)
    mixed = [[1, True, "1"][k] for k in random.integers(3, size=70)]
    applies, failed = random.random((2, 70)) < 0.5
    columns = [Column("x", numbers, Look.REAL, applies), Column("n", names), Column("m", mixed)]
    xlsx.write([Sheet("s", columns, failed=failed)], tmp_path / "book.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "book.xlsx")["s"].iter_rows(min_row=2))
    assert [[cell.value for cell in row] for row in rows] == [
        [number if kept else None, name, "yes" if other is True else other]
        for number, kept, name, other in zip(numbers, applies, names, mixed, strict=True)
    ]
    assert [{cell.fill.fill_type for cell in row} for row in rows] == [
        {"solid" if red else None} for red in failed
    ]
