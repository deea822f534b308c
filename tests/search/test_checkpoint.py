import dataclasses
from pathlib import Path

import pytest

import inpresto as ip
from inpresto import metrics
from inpresto.engine.simulator import Simulator
from inpresto.files.fingerprint import fingerprint


@pytest.fixture
def simulated(monkeypatch):
    """Collects the size of each batch of real failures that is simulated."""
    sizes, judge = [], Simulator.attempts

    def counting(self, sequences, *others):
        sizes.append(int((sequences >= 0).any(axis=1).sum()))
        return judge(self, sequences, *others)

    monkeypatch.setattr(Simulator, "attempts", counting)
    return sizes


def interrupt(study, path, after, **goal):
    """Stop as Ctrl-C does, and return how many configurations were finished."""
    finished = {}

    def progress(task, done, total):
        finished[task] = done
        if sum(finished.values()) >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(**goal, checkpoint=path, progress=progress)
    return sum(finished.values())


@pytest.mark.parametrize("goal", [{"level": 5}, {"tolerance": 1e-3}])
def test_resuming_repeats_little_and_gives_the_same_result(goal, units, simulated, tmp_path):
    study, path = units([1e-3 * n for n in range(1, 8)], 4), tmp_path / "checkpoint"
    whole = study.run(**goal).configurations
    finished = interrupt(study, path, 200, **goal)
    simulated.clear()
    resumed = study.run(**goal, checkpoint=path, resume=True, workers=3, check=False)
    assert resumed.configurations.equals(whole)
    assert 0 < sum(simulated) - (len(whole) - 1 - finished) <= 7 + 3 * 10


@pytest.mark.parametrize("cut", [1, 9, 5000, 10**6])
def test_a_torn_checkpoint_loses_only_its_tail(cut, units, simulated, tmp_path):
    study, path = units([1e-3] * 6, 3), tmp_path / "checkpoint"
    whole = study.run(4, checkpoint=path).configurations
    path.write_bytes(path.read_bytes()[:-cut])
    assert study.run(4, checkpoint=path, resume=True).configurations.equals(whole)
    simulated.clear()
    study.run(4, checkpoint=path, resume=True, check=False)
    assert sum(simulated) <= 6 + 2 * 10


def scaled_by(factor):
    return [metrics.Custom("total", lambda t, y, r: factor * (r - y).max(), 2.5)]


def test_another_model_or_other_settings_are_refused(units, tmp_path):
    study, path = units([1e-3] * 4, 2), tmp_path / "checkpoint"
    study = dataclasses.replace(study, requirements=scaled_by(1.0))
    study.run(checkpoint=path)
    kept = path.read_bytes()
    changes = [
        {"model": units([1e-3] * 5, 2).model},
        {"model": units([2e-3] * 4, 2).model},
        {"requirements": scaled_by(1.1)},
        {"step": 0.005},
        {"seed": 1},
        {"inject_at": 0.3},
    ]
    for variant, level in [(study, 4), *((dataclasses.replace(study, **c), 3) for c in changes)]:
        with pytest.raises(ip.InputError, match="different model or different settings"):
            variant.run(level, checkpoint=path, resume=True)
    assert path.read_bytes() == kept
    dataclasses.replace(study, requirements=scaled_by(1.0)).run(checkpoint=path, resume=True)


@pytest.mark.parametrize(
    "edit", ["1.0000000000000002 9 0", "1 1.5 0", "1 9 1.5"], ids=["last bit", "top", "bottom"]
)
def test_a_change_that_no_fingerprint_can_see_is_refused(edit, units, tmp_path):
    data, path = tmp_path / "data", tmp_path / "checkpoint"
    name = str(data)

    def measure(t, y, r):
        scale, top, bottom = map(float, Path(name).read_text().split())
        return scale * min(max((r - y).max(), bottom), top)

    study = dataclasses.replace(
        units([1e-3] * 4, 2), requirements=[metrics.Custom("total", measure, 2.5)]
    )
    data.write_text("1 9 0")
    whole = study.run(checkpoint=path).configurations
    kept = path.read_bytes()
    data.write_text(edit)
    with pytest.raises(ip.InputError, match="rows come out differently"):
        study.run(checkpoint=path, resume=True)
    assert path.read_bytes() == kept
    data.write_text("1 9 0")
    assert study.run(checkpoint=path, resume=True).configurations.equals(whole)


@pytest.mark.parametrize("helper", ["from constants import K", "import constants as K; K = K.K"])
def test_a_constant_from_a_second_module_is_seen_before_it_moves_a_row(helper, command):
    Path("helper.py").write_text(helper)
    Path("study.py").write_text(
        "import dataclasses, helper\n"
        "from inpresto import metrics\n"
        "from studies.steer_by_wire import study\n"
        "own = metrics.Custom(study.requirements[0].signal, lambda t, y, r: min(helper.K, 0))\n"
        "study = dataclasses.replace(study, metrics=[own])\n"
    )
    statuses = []
    for constant in (1, 1, 2):
        Path("constants.py").write_text(f"K = {constant}")
        statuses.append(command("run", "study.py", "--max-configurations", 5, "--resume")[0])
    assert statuses == [0, 0, 2]


def test_a_refused_search_leaves_the_checkpoint_alone(units, tmp_path):
    study, path = units([1e-3] * 14, 1), tmp_path / "checkpoint"
    study.run(checkpoint=path)
    kept = path.read_bytes()
    with pytest.raises(ip.InputError, match="--tolerance"):
        study.run(9, checkpoint=path)
    assert path.read_bytes() == kept


def test_a_checkpoint_that_cannot_be_written_does_not_stop_the_run(units, tmp_path):
    with pytest.warns(UserWarning, match="without a checkpoint"):
        assert units([1e-3] * 2, 1).run(checkpoint=tmp_path).states == 5


def test_a_fingerprint_sees_which_function_is_where_and_inside_properties():
    def metric(scale):
        class Own(metrics.Metric):
            factor = property(lambda self: scale)

        return Own("y")

    assert fingerprint(min, max, min) != fingerprint(min, max, max)
    assert fingerprint(metric(1)) == fingerprint(metric(1)) != fingerprint(metric(2))
