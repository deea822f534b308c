import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics
from inpresto.compiler import cache, jit
from inpresto.engine import kernel


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("INPRESTO_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def severity(quick):
    def run(block):
        model = ip.Model("m")
        model.add("x", blocks.Constant(2.0), modes=[failures.Omission(rate=1e-3)])
        model.add("y", block, ["x"])
        kernel._compiled.cache_clear()
        return (
            quick(model, metrics.Deviation("y", 100))
            .run(check=False)
            .configurations["y deviation"][1]
        )

    return run


def test_a_second_run_compiles_nothing(folder, severity, monkeypatch):
    severity(blocks.Gain(3.0))
    monkeypatch.delattr(jit.Processor, "module")
    assert severity(blocks.Gain(3.0)) == 6


def test_any_edit_gives_a_new_kernel(folder, severity):
    table = {"gain": 3.0}
    block = blocks.Function(lambda x: table["gain"] * x)
    assert severity(block) == 6
    table["gain"] = 3.5
    assert severity(block) == 7
    assert severity(blocks.Function(lambda x: table["gain"] * x * x)) == 14
    assert len(list(folder.iterdir())) == 3


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:99] + b"\xff\xff" + b[101:]]
)
def test_a_damaged_kernel_is_rebuilt(folder, severity, damage):
    severity(blocks.Gain(3.0))
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    assert severity(blocks.Gain(3.0)) == 6
    assert path.read_bytes() == whole


def test_a_kernel_under_another_name_is_not_trusted(folder, severity):
    severity(blocks.Gain(3.0))
    (first,) = folder.iterdir()
    severity(blocks.Gain(4.0))
    (second,) = set(folder.iterdir()) - {first}
    second.write_bytes(first.read_bytes())
    assert severity(blocks.Gain(4.0)) == 8


def test_a_folder_that_cannot_be_written_only_costs_time(folder, severity):
    folder.write_text("a file in the way stops even the superuser")
    assert severity(blocks.Gain(3.0)) == 6


def test_the_cache_is_bounded(folder, monkeypatch):
    monkeypatch.setattr(cache, "_KEPT", 3)
    for key in "abcdef":
        assert cache.cached(key, key.encode) == key.encode()
    assert len(list(folder.iterdir())) == 3
