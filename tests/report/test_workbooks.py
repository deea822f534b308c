import dataclasses
import math
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics
from inpresto.performability import Performability
from inpresto.report import sheets, workbooks
from studies import power_system

HOURS = 500


def voted(sensors=3):
    """Sensors behind a voter, and one amplifier whose loss turns the output NaN."""
    model = ip.Model("=voted")
    model.add("source", blocks.Constant(4.0))
    names = [f"=s{n}" for n in range(1, sensors + 1)]
    for name in names:
        model.add(name, blocks.Gain(1.0), ["source"], [failures.Omission(rate=1e-4)], group="a_b")
    model.add("middle", blocks.Voter(0.5) if sensors == 3 else blocks.Gain(1.0), names)
    modes = [failures.Bias(-9.0, rate=2e-6), failures.Gain(1.1, rate=failures.Weibull(2, 1e5))]
    model.add("amp", blocks.Gain(1.0), ["middle"], modes)
    model.add("root", blocks.Function(np.sqrt), ["amp"])
    return ip.Study(
        model,
        [metrics.Deviation("root", limit=0.5, name="root_error", unit="V")],
        rewards={"share": lambda c: math.nan if "amp" in c.modes else c.failures},
        mission_hours=HOURS,
        window=1.0,
        inject_at=0.5,
        step=0.1,
    )


def saved(write, what, folder):
    write(what, folder / "book.xlsx")
    return openpyxl.load_workbook(folder / "book.xlsx")


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def marked(sheet):
    return [{c.fill.fill_type for c in row} == {"solid"} for row in sheet.iter_rows(min_row=2)]


@pytest.fixture(scope="module")
def result():
    return voted().run(level=3)


@pytest.fixture(scope="module")
def book(result, tmp_path_factory):
    return saved(workbooks.write_run, result, tmp_path_factory.mktemp("run"))


def test_summary(book, result):
    said = dict(book["Summary"].values)
    assert said["Reliability study"] == "=voted"
    assert (said["Unreliability, lower bound"], said["Unreliability, upper bound"]) == tuple(
        result.unreliability
    )
    assert said["Coverage"].startswith("Level 3: sequences of fewer than 3")
    assert (said["Seed"], said["Step (s)"], said["Mission time (h)"]) == (0, 0.1, HOURS)
    assert said["Version of inpresto"] == ip.__version__
    assert said["Single points of failure found"] == 1
    links = [cell.hyperlink.location for cell in book["Summary"]["A"] if cell.hyperlink]
    assert [link.removesuffix("!A1").strip("'") for link in links] == book.sheetnames[1:]


def test_every_configuration_is_listed_once_under_its_id(book, result):
    table, listed = result.configurations, []
    for count, name in enumerate(["0 failures", "1 failure", "2 failures"]):
        rows = records(book[name])
        own = table[table["failures"] == count]
        for key in ("sequence", "probability", "status", "performance"):
            assert [row[key] for row in rows] == own[key].tolist()
        assert marked(book[name]) == (own["status"] == "failed").tolist()
        listed += [row["id"] for row in rows]
    assert listed == table.index.tolist()
    nominal = math.exp(-HOURS * (3e-4 + 2e-6) - (HOURS / 1e5) ** 2)
    assert records(book["0 failures"])[0]["probability"] == pytest.approx(nominal, rel=1e-9)


def test_tables_have_frozen_headers_filters_and_room(book):
    for sheet in book.worksheets[1:]:
        assert sheet.freeze_panes.endswith("2")
        assert sheet.auto_filter.ref == sheet.dimensions
    pairs = book["2 failures"]
    assert pairs.column_dimensions["B"].width > len("=s1:omission > =s2:omission")
    assert "E+00" in pairs["C2"].number_format
    assert not any(c.data_type == "f" for sheet in book for row in sheet for c in row)


def test_turned_nan_differs_from_does_not_apply(book):
    rows = {row["sequence"]: row for row in records(book["1 failure"])}
    broken, odd = rows["amp:bias"], rows["amp:gain"]
    assert (broken["root_error (V)"], broken["severity"]) == ("NaN", "infinity")
    assert (broken["requirement missed"], broken["share"]) == ("overflow or NaN", None)
    assert (odd["share"], odd["missed after (s)"]) == ("NaN", None)
    assert odd["root_error (V)"] == pytest.approx(math.sqrt(4.4) - 2)
    assert records(book["Rewards"])[1]["expected, given survival"] == "NaN"


def test_fmea_and_single_points(book):
    rows = records(book["FMEA"])
    assert [(row["component"], row["mode"], row["rate (per hour)"]) for row in rows][2:] == [
        ("=s3", "omission", 1e-4),
        ("amp", "bias", 2e-6),
        ("amp", "gain", "Weibull(shape=2.0, scale_hours=100000.0)"),
    ]
    assert [row["effect"] for row in rows] == ["nominal"] * 3 + ["failed", "degraded"]
    assert marked(book["FMEA"]) == [False, False, False, True, False]
    (single,) = records(book["Single points"])
    assert (single["id"], single["sequence"]) == (rows[3]["id"], "amp:bias")


def test_measures(book, result):
    for name, header, expected in [
        ("Importance", "sensitivity", result.importance["sensitivity"]),
        ("Component importance", "share of lower bound", result.component_importance["share"]),
        ("Failing sequences", "id", result.failing_sequences.index),
        ("Latent failures", "id", result.latent_failures.index),
        ("Performance", "upper bound", result.performance["upper"]),
        ("Against time", "unreliability, lower bound", result.curve()["unreliability_lower"]),
    ]:
        assert [row[header] for row in records(book[name])] == expected.tolist() != []
    assert (
        records(book["Latent failures"])[0]["fatal next failures"] == "=s2:omission; =s3:omission"
    )
    (requirement,) = records(book["Requirements"])
    assert list(requirement.values())[:6] == ["root_error", "root", "at most", 0.5, "V", 0]


def test_limits_that_vary_several_trials_and_order(tmp_path):
    def limit(configuration):
        return 3.0 if configuration.sequence.startswith("amp:gain >") else 0.5

    requirement = metrics.Deviation("root", limit=limit, name="e")
    study = dataclasses.replace(voted(1), requirements=[requirement], seed=[3, 4])
    result = study.run(level=3)
    book = saved(workbooks.write_run, result, tmp_path)
    assert records(book["Requirements"])[0]["limit"] == "0.5 to 3, by configuration"
    (row,) = records(book["2 failures"])
    assert (row["e limit"], row["worst trial: seed"], row["share of trials that fail"]) == (3, 3, 0)
    (pair,) = records(book["Order-dependent pairs"])
    assert (pair["survives"], pair["fails"]) == ("amp:gain > =s1:omission", "=s1:omission")
    named = result.configurations["sequence"]
    assert named[pair["surviving id"]] == pair["survives"]
    assert named[pair["failing id"]] == pair["fails"]


def test_what_was_not_simulated_is_not_shown_as_safe(tmp_path):
    book = saved(workbooks.write_run, voted().run(level=1), tmp_path)
    rows = records(book["FMEA"])
    assert {(r["status"], r["id"], r["severity"], r["root_error (V)"]) for r in rows} == {
        ("not simulated", None, None, None)
    }
    said = dict(book["Summary"].values)
    assert "single points may be missing" in said["Coverage"]
    assert "No pair of failures was simulated" in said["Latent failures"]


def test_the_contents_list_continued_sheets(result, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 100)
    tables = [sheets.Sheet("Long", [sheets.Column("n", range(150))])]
    monkeypatch.setattr(workbooks.run_sheets, "tables", lambda _: tables)
    book = saved(workbooks.write_run, result, tmp_path)
    assert book.sheetnames == ["Summary", "Long", "Long (2)"]
    assert dict(book["Summary"].values)["Long (2)"].endswith("(51 rows)")


def test_comparison(result, tmp_path):
    designs = {"=one": voted(1).run(level=2), "three": result, "unknown": voted().run(level=1)}
    book = saved(workbooks.write_comparison, designs, tmp_path)
    rows = records(book["Designs"])
    assert [row["single points: a_b"] for row in rows] == [1, 0, 0]
    assert rows[1]["unreliability, upper bound"] == result.unreliability.upper
    assert "may be missing" in rows[2]["coverage"]
    (change,) = records(book["Changes"])
    assert (change["from"], change["failure"]) == ("=one", "=s1:omission")
    assert list(book["Single points"].values)[:2] == [
        ("failure", *designs),
        ("=s1:omission", "failed", "ok", "not simulated"),
    ]


def test_performability(tmp_path):
    lower, upper = {"=a": {"up": 0.75, "down": 0.125}}, {"=a": {"up": 0.875, "down": 0.25}}
    book = saved(workbooks.write_performability, Performability(lower), tmp_path)
    assert book.sheetnames == ["Probabilities"]
    assert records(book.active)[1] == {"system": "=a", "level": "down", "probability": 0.125}
    bounded = Performability(lower, upper, {"up": 8, "down": 0})
    book = saved(workbooks.write_performability, bounded, tmp_path)
    assert list(records(book.active)[0].items())[2:] == [
        ("lower bound", 0.75),
        ("upper bound", 0.875),
    ]
    (worth,) = records(book["Effectiveness"])
    assert worth["effectiveness, lower bound"] == pytest.approx(6)
    assert worth["effectiveness, upper bound"] == pytest.approx(7)


def test_system_effectiveness(tmp_path):
    result = power_system.performability.evaluate()
    rows = records(saved(workbooks.write_performability, result, tmp_path)["Effectiveness"])
    assert rows == result.effectiveness[["system", "measure", "effectiveness"]].to_dict("records")


def test_the_tables_of_a_check(tmp_path):
    variations = pd.DataFrame(
        {"lower": [1e-5, np.nan], "now_failing": pd.array([2, None]), "not_run": ["", "stiff"]},
        pd.Index(["as it stands", "step"], name="variation"),
    )
    changes = pd.DataFrame({"status_varied": ["ok", "failed"], "severity_varied": [0.5, np.inf]})
    tables = {"Variations": variations, "Changes": changes, "None": changes[:0]}
    book = saved(workbooks.write_tables, tables, tmp_path)
    assert list(book["Variations"].values) == [
        ("variation", "lower bound", "now failing", "not run"),
        ("as it stands", 1e-5, 2, None),
        ("step", None, None, "stiff"),
    ]
    assert list(book["Changes"].values)[1:] == [("ok", 0.5), ("failed", "infinity")]
    assert marked(book["Changes"]) == [False, True]
    assert records(book["None"]) == []


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_opens_every_sheet(result, tmp_path):
    book = saved(workbooks.write_run, result, tmp_path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "again"]
    subprocess.run(
        [*command, "book.xlsx"], cwd=tmp_path, check=True, capture_output=True, timeout=120
    )
    again = openpyxl.load_workbook(tmp_path / "again" / "book.xlsx")
    assert again.sheetnames == book.sheetnames
    for ours, theirs in zip(book, again, strict=True):
        expected = [value for row in ours.values for value in row if value is not None]
        found = [value for row in theirs.values for value in row if value is not None]
        assert found == [
            v if isinstance(v, str) else pytest.approx(v, rel=1e-13, abs=0) for v in expected
        ]
