"""Results are written whatever happens to the terminal."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX terminals and signals")
RUN = [sys.executable, "-m", "inpresto", "run", "study.py", "--level", "2", "--out", "run"]
STUDY = "print('reading', flush=True)\n" + Path(__file__).with_name("cruise.py").read_text()


def test_every_command_writes_its_files_though_nothing_can_be_printed(command, monkeypatch):
    class Broken:
        closed, encoding = False, "utf-8"

        def write(self, *_):
            raise OSError(errno.EIO, "Input/output error")

        flush = fileno = write

        def isatty(self):
            return False

    Path("study.py").write_text(STUDY)
    monkeypatch.setattr(sys, "stdout", Broken())
    monkeypatch.setattr(sys, "stderr", Broken())
    for line, file in [
        ("rates study.py --out r.csv", "r.csv"),
        ("run study.py --level 2 --rates r.csv --resume --out a", "a/report.html"),
        ("solve a --rates r.csv --out b", "b/report.html"),
        ("export a --to drn --out chain", "chain"),
        ("simulate a 1 --out c", "c/signals.csv"),
        ("compare study.py a --level 2 --out d", "d/comparison.csv"),
        ("check study.py --level 1 --out e", "e/check.csv"),
        ("performability power-system --out f", "f/performability.csv"),
    ]:
        assert command(*line.split())[0] == 0, line
        assert Path(file).exists()


def test_a_closed_pipe(tmp_path):
    (tmp_path / "study.py").write_text(STUDY)
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run(RUN, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert (tmp_path / "run/report.html").exists()


@posix
def test_a_terminal_that_closes(tmp_path):
    (tmp_path / "study.py").write_text(STUDY)
    window, terminal = os.openpty()
    with subprocess.Popen(RUN, cwd=tmp_path, stdout=terminal, stderr=terminal) as run:
        os.close(terminal)
        assert os.read(window, 1)
        os.close(window)
        run.send_signal(signal.SIGHUP)
        assert run.wait(120) == 0
    assert (tmp_path / "run/report.html").exists()


@posix
def test_ctrl_c_during_the_imports_prints_no_traceback(process, tmp_path):
    # This stands in for numpy, so that the signal comes at a known moment.
    (tmp_path / "numpy.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    run = process("list")
    assert (run.communicate(), run.returncode) == (("", ""), 130)
