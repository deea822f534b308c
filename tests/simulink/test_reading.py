"""The three containers, and damaged files."""

import numpy as np
import pandas as pd
import pytest

from inpresto import InputError, simulink
from inpresto.simulink import limits
from tests.simulink.drawn import (
    CONTAINERS,
    block,
    constant,
    parts_of,
    subsystem,
    varied,
    write,
    zipped,
)


def test_every_container_gives_the_same_signals(run):
    first, *others = (run(varied(), 2, 0.05, container=own) for own in CONTAINERS)
    assert {"set point[1]", "Plant, m/s.out", "Größe"} <= set(first)
    assert np.ptp(first["Größe"]) > 1
    for other in others:
        pd.testing.assert_frame_equal(first, other, check_exact=True)


def test_names_that_differ_in_white_space_stay_apart(run):
    found = run({"a\nb": constant(1), "a b": constant(2)})
    assert found.iloc[0].to_dict() == {"a b": 2, "a b (2)": 1}


@pytest.mark.parametrize(
    ("encoding", "name"), [("windows-1252", "Größe"), ("Shift_JIS", "表示"), ("GBK", "高度")]
)
def test_a_classic_file_states_its_encoding(tmp_path, encoding, name):
    path = write(tmp_path / "m", {name: constant(1)}, "classic", SavedCharacterEncoding=encoding)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert list(simulink.load(path).simulate(1, 1)) == [name]


def test_a_files_own_defaults_come_first(tmp_path):
    parts = parts_of({"y": block("Constant")}, {})
    stated = '<Block BlockType="Constant"><P Name="Value">7</P></Block>'
    parts["simulink/bddefaults.xml"] = (
        f"<D><BlockParameterDefaults>{stated}</BlockParameterDefaults></D>"
    )
    (path := tmp_path / "m.slx").write_bytes(zipped(parts))
    assert simulink.load(path).simulate(1, 1).y.iloc[0] == 7


TOP = "simulink/blockdiagram.xml"
ENTITIES = '<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><a>&d;</a>'


def locked():
    data = bytearray(zipped({TOP: "<a/>"}))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("m.slx", b"", "no block diagram"),
        ("m.slx", zipped({TOP: "<a/>"})[:-30], "zip archive is broken"),
        ("m.slx", zipped({"other.xml": "<a/>"}), "has no part"),
        ("m.slx", zipped({TOP: ENTITIES}), "not plain XML"),
        ("m.slx", zipped({TOP: "<a>" * 300 + "</a>" * 300}), "nest over"),
        ("m.slx", zipped({TOP: " " * 3 * 2**20}), "unpacks to over 2 MiB"),
        ("m.slx", locked(), "password"),
        ("m.slx", b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("m.slxp", b"PK", "protected model"),
        ("m.mdl", b"Model {\nSystem {\n", "ends inside"),
        ("m.mdl", b"Model {\n" * 300, "nest over"),
        ("m.mdl", b"__MWOPC_PACKAGE_BEGIN__\n", "ends before"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file(tmp_path, monkeypatch, name, data, cause):
    monkeypatch.setattr(limits, "FILE_BYTES", 2 * 2**20)
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=cause):
        simulink.load(tmp_path / name)


def test_a_model_that_refers_to_itself(refusal):
    system = {"again": block("ModelReference", ModelNameDialog="model"), "y": block("Abs", "again")}
    assert "contains itself" in refusal(system)


def test_links_that_multiply_are_cut_short(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCKS", 500)
    link = block("Reference", SourceBlock="own/twice")
    write(tmp_path / "own", {"twice": subsystem({"a": link, "b": link})})
    assert "over 500 blocks" in refusal({"top": link})
