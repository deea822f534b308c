import io
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inpresto as ip
from inpresto import failures

FORMAT_1 = Path(__file__).parents[1] / "promises" / "format-1" / "in-memory"
TABLES = "configurations fmea rewards performance importance failing_sequences latent_failures"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "run")


def test_a_run_comes_back_whole(units, tmp_path):
    rates = [1e-3, failures.Weibull(2, 900), lambda t: 1e-5 * t]
    study = units(rates, 2, rewards={"count": lambda c: c.failures}, seed=[1, 2])
    study.model.add_common_cause("火", ["u1:omission", "u2:omission"], rate=1e-7)
    result = study.run()
    result.save(tmp_path)
    opened = ip.load(tmp_path)
    assert opened.unreliability == result.unreliability
    for name in TABLES.split():
        pd.testing.assert_frame_equal(
            getattr(opened, name), getattr(result, name), check_exact=True
        )
    np.testing.assert_array_equal(opened._record.thumbnails, result._record.thumbnails)


def replace_array(folder, name, array):
    with zipfile.ZipFile(folder / "run.npz") as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    np.save(stream := io.BytesIO(), array)
    with zipfile.ZipFile(folder / "run.npz", "w") as archive:
        for member, content in (members | {f"{name}.npy": stream.getvalue()}).items():
            archive.writestr(member, content)


def test_a_newer_format_is_refused(stored):
    replace_array(stored, "header", np.frombuffer(b'{"format": 99}', np.uint8))
    with pytest.raises(ip.InputError, match=r"has format 99.*Upgrade"):
        ip.load(stored)
    (stored / "run.npz").unlink()
    (stored / "summary.json").write_text('{"format": 100}')
    with pytest.raises(ip.InputError, match=r"has format 100.*Upgrade"):
        ip.load(stored)


def test_opening_runs_no_code(stored, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    replace_array(stored, "parent", np.array([Trap()]))
    with pytest.raises(ip.InputError, match="damaged"):
        ip.load(stored)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:999], lambda b: b[:400] + b[450:]])
def test_a_damaged_run_is_refused(damage, stored):
    (stored / "run.npz").write_bytes(damage((stored / "run.npz").read_bytes()))
    with pytest.raises(ip.InputError, match="damaged"):
        ip.load(stored)
