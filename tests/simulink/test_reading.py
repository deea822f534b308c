"""The three containers, and damaged files."""

import io
import random
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from inpresto import InputError, simulink
from inpresto.simulink import limits, logs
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


WORDS = [
    *[
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        "'",
        '"',
        ":",
        ";",
        ",",
        "=",
        "==",
        "~",
        "@",
        ".",
        ".*",
        "^",
        "\\",
        "-",
        "...",
        "%",
        "end",
        "if",
        "else",
        "for",
        "while",
        "function",
        "switch",
        "case",
    ],
    *[
        "0",
        "1",
        "-1",
        "2",
        "0.5",
        "1e9",
        "1e308",
        "inf",
        "NaN",
        "1i",
        "[]",
        "a",
        "b",
        "s.x",
        "on",
        "off",
        "u",
        "zeros",
        "ones",
        "eye",
        "tf",
        "struct",
        "size",
        "int8",
    ],
    *[
        "return",
        "break",
        "try",
        "catch",
        "global",
        "eval",
        "repmat",
        "interp1",
        "Sum",
        "Mux",
        "Goto",
        "Inport",
        "Outport",
        "SubSystem",
    ],
    *("\n", " ", "\0", "é", "[1 2; 3 4]", "1:3", "<", "&", "#in:9"),
]
SCRIPT = """a = [1 2; 3 4]; s.x = {a, 'text'};
for k = 1:2
    if a(k, end) > 2, b = a(:, k)' * 2; else, b = zeros(1, 2); end
end
g = tf(1, [1 2]); f = @(x) max(x) + dcgain(g);
y = f(b) + numel(s.x{2});
"""


def mutated(text, draw):
    tokens = re.findall(r"\w+|\s+|.", text)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(tokens))
        tokens[at : at + draw.choice([0, 1, 1, 1, 4])] = [draw.choice(WORDS + tokens[::9])]
    return "".join(tokens)


def scrambled(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 4)):
        data[draw.randrange(len(data))] = draw.choice([0, 1, 9, 14, 255, draw.randrange(256)])
    return bytes(data[: draw.choice([None, None, None, draw.randrange(len(data))])])


def fuzzed(kind, folder, draw):
    """Open one generated input."""
    if kind == "parameters":
        system = varied()
        own = draw.choice([*system.values(), *system["Plant, m/s"].system.values()])
        if own.script:
            own.script = mutated(own.script, draw)
        name = draw.choice([*own.parameters, "SampleTime", "OutDataTypeStr", "PortDimensions"])
        own.parameters[name] = mutated(own.parameters.get(name, "1"), draw)
        return simulink.load(write(folder / "m", system, "classic"))
    if kind in ("classic", "text", "zip"):
        path = write(folder / "m", varied(), "slx" if kind == "zip" else kind)
        data = path.read_bytes()
        path.write_bytes(
            scrambled(data, draw) if kind == "zip" else mutated(data.decode(), draw).encode()
        )
        return simulink.load(path)
    if kind == "log":
        (folder / "log.csv").write_text(mutated("time,a,b\n0,1,2\n0.5,3,\n1,4,5\n", draw), "utf-8")
        return logs.read(folder / "log.csv")
    if kind == "mat":
        variables = {"y": np.eye(2), "s": {"text": "ab", "cells": np.array([1, "c"], dtype=object)}}
        savemat(stream := io.BytesIO(), variables, do_compression=draw.random() < 0.2)
        (script := folder / "data.mat").write_bytes(scrambled(stream.getvalue(), draw))
    else:
        (script := folder / "setup.m").write_text(mutated(SCRIPT, draw), "utf-8")
    return simulink.load(write(folder / "m", {"y": constant("y")}), [script])


@pytest.mark.parametrize("kind", ["parameters", "classic", "text", "zip", "script", "mat", "log"])
def test_fuzzing_gives_only_clear_errors(tmp_path, kind):
    refused = 0
    for seed in range(60):
        try:
            fuzzed(kind, tmp_path, random.Random(seed))
        except InputError:
            refused += 1
    assert 0 < refused < 60
