"""Seeded changes to good files and scripts give a model or an InputError, and nothing else."""

import copy
import io
import random
import re

import numpy as np
import pytest
from scipy.io import savemat

from inpresto import InputError, simulink
from inpresto.simulink import logs
from inpresto.simulink.matlab.library import FUNCTIONS
from inpresto.simulink.reading.defaults import DEFAULTS
from tests.simulink import test_continuous_blocks, test_sampled_blocks, test_static_blocks
from tests.simulink.drawn import (
    constant,
    function,
    varied,
    write,
)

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
VALUES = [
    "0",
    "1",
    "-1",
    "2",
    "3",
    "0.5",
    "1e7",
    "1e308",
    "1e-308",
    "inf",
    "NaN",
    "1i",
    "[]",
    "1:3",
    "(1:3)'",
    "eye(3)",
    "ones(2,3,2)",
    "on",
    "off",
]
VALUES += [
    "true",
    "int8(-3)",
    "'a'",
    "{1}",
    "struct('a',1)",
    "tf(1,[1,1])",
    "@sin",
    "zeros(0,3)",
    "u",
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
    if kind == "blocks":
        cases = draw.choice([test_static_blocks, test_sampled_blocks, test_continuous_blocks])
        own = copy.deepcopy(draw.choice(cases.CASES)[0])
        names = [*own.parameters, *DEFAULTS.get(own.kind, ()), "SampleTime"]
        for name in draw.choices(names, k=draw.randint(1, 2)):
            own.parameters[name] = draw.choice(VALUES[:-1])
        if own.inputs and draw.random() < 0.5:
            own.inputs[draw.choice(list(own.inputs))] = draw.choice(list(cases.SOURCES))
        return simulink.load(write(folder / "m", cases.SOURCES | {"y": own}))
    if kind == "library":
        arguments = ", ".join(draw.choices(VALUES + ["u"] * 8, k=draw.randint(1, 3)))
        script = f"function y = f(u)\ny = {draw.choice(sorted(FUNCTIONS))}({arguments});"
        return simulink.load(
            write(folder / "m", {"u": constant("1:3"), "y": function(script, "u")})
        )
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


@pytest.mark.parametrize(
    "kind", ["blocks", "library", "parameters", "classic", "text", "zip", "script", "mat", "log"]
)
def test_fuzzing_gives_only_clear_errors(tmp_path, kind):
    refused = 0
    for seed in range(60):
        try:
            fuzzed(kind, tmp_path, random.Random(seed))
        except InputError:
            refused += 1
    assert 0 < refused < 60
