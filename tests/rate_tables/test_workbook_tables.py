"""Workbooks, as people save them."""

import datetime

import openpyxl
import pytest
import xlsxwriter

from inpresto import InputError, rate_tables

HEADER = ["component", "mode", "rate", "unit"]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active.append(["pump", "stuck", 400, "FIT"])
    return book


@pytest.fixture
def read(book, tmp_path, events):
    def read():
        book.save(tmp_path / "rates.xlsx")
        return rate_tables.read(tmp_path / "rates.xlsx", events)

    return read


def test_a_table_among_titles_notes_and_other_sheets(book, read):
    sheet = book.active
    sheet.append([])
    sheet.append([12, " GAIN ", "2,5E-06", None, "=A1", datetime.date(2024, 5, 1)])
    sheet.append(["capteur é", "bias", 1.234, "per million hours"])
    sheet.insert_rows(1, 2)
    sheet.insert_cols(1)
    sheet["A1"] = "Pump data"
    sheet["XFD1048576"].number_format = "0.0"
    book.create_sheet("Notes", 0)["A1"] = "See the next sheet"
    assert read() == {"pump:stuck": 4e-7, "12:gain": 2.5e-6, "Capteur é:bias": 1.234e-6}


def test_merged_components_and_units_hold_for_each_row(book, read):
    book.active.append([None, "omission after stuck", 30])
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("D2:D3")
    assert read() == {"pump:stuck": 4e-7, "pump:omission after stuck": 3e-8}
    book.active.merge_cells("C2:C3")
    with pytest.raises(InputError, match="row 2: The rate is merged"):
        read()


def test_a_unit_in_the_number_format_counts(book, read):
    book.active["C2"].number_format, book.active["D2"] = '#,##0 "FIT"', None
    assert read() == {"pump:stuck": 4e-7}


def test_a_unit_in_the_name_of_the_sheet_is_not_overlooked(book, read):
    book.active.title, book.active["D2"] = "FIT rates", None
    with pytest.raises(InputError, match="row 2: The rate has no unit"):
        read()


@pytest.mark.parametrize(
    ("place", "value", "form", "said"),
    [
        ("C2", "=1/2000", "General", "no stored value"),
        ("D2", "=E1", "General", "no stored value"),
        ("A2", "=E1", "General", "no stored value"),
        ("C2", "#DIV/0!", "General", "#DIV/0!"),
        ("C2", datetime.date(2024, 5, 1), "d-mmm", "date"),
        ("C2", 0.001, "0.0%", "percentage"),
        ("C2", True, "General", "not a number"),
        ("C2", "1,000", "@", "could mean"),
        ("C2", 400, '0 "per cycle"', "not a unit"),
    ],
)
def test_cells_that_are_refused(place, value, form, said, book, read):
    book.active[place] = value
    book.active[place].number_format = form
    with pytest.raises(InputError, match=rf"rates\.xlsx, sheet 'Sheet', row 2: .*{said}"):
        read()


def test_a_formula_gives_its_stored_value(tmp_path, events):
    def read(*stored):
        with xlsxwriter.Workbook(tmp_path / "rates.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            sheet.write_row(1, 0, ["pump", "stuck"])
            sheet.write_formula(1, 2, "=1/2000", None, *stored)
        return rate_tables.read(tmp_path / "rates.xlsx", events)

    assert read(5e-4) == {"pump:stuck": 5e-4}
    # Not told the value, XlsxWriter stores 0.
    with pytest.raises(InputError, match="row 2: A formula gives 0"):
        read()


def test_two_sheets_of_rates_are_refused_unless_one_is_hidden(book, read):
    old = book.copy_worksheet(book.active)
    old.title, old["C2"] = "Old", 900
    with pytest.raises(InputError, match="sheets 'Sheet' and 'Old'"):
        read()
    old.sheet_state = "hidden"
    assert read() == {"pump:stuck": 4e-7}
