"""No command writes over the results of another study of the same name."""

import json
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def versions(command):
    for version in ("v1", "v2"):
        Path(version).mkdir()
        Path(version, "design.py").write_text(
            "from studies.steer_by_wire import study\n"
            "from studies.power_system import performability\n"
        )


def owners(folder):
    return {
        file.parent.name: Path(json.loads(file.read_text())["source"]["path"]).parent.name
        for file in Path(folder).glob("*/summary.json")
    }


@pytest.mark.parametrize("words", ["compare --level 1", "check --level 1", "performability"])
def test_a_default_folder_is_refused(words, command):
    assert [command(*words.split(), name)[0] for name in ("v1/design.py",) * 2] == [0, 0]
    before = {path: path.read_bytes() for path in Path("outputs").rglob("*.*")}
    status, _, error = command(*words.split(), "v2/design.py")
    assert status == 2
    assert "holds the results of v1" in error
    assert {path: path.read_bytes() for path in Path("outputs").rglob("*.*")} == before


def test_a_comparison_gives_each_study_its_own_folder_again(command):
    for order in (("v1", "v2"), ("v2", "v1")):
        assert command("compare", *(f"{v}/design.py" for v in order), "--level", 1)[0] == 0
        assert owners("outputs/comparison") == {"design": "v1", "design-2": "v2"}


def test_a_comparison_in_a_chosen_folder_writes_beside_other_runs(command, monkeypatch, tmp_path):
    for version in ("v1", "v2"):
        monkeypatch.chdir(tmp_path / version)
        assert command("compare", "design.py", "--level", 1, "--out", "../c")[0] == 0
    assert owners("../c") == {"design": "v1", "design-2": "v2"}
