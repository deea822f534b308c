import pytest

from inpresto import InputError, simulink
from tests.simulink.drawn import write


@pytest.fixture
def load(tmp_path):
    """load(system, script, settings, **arguments) writes a model and opens it."""

    def opened(system, script="", settings=None, container="slx", **arguments):
        path = write(tmp_path / "model", system, container, **settings or {})
        if script:
            (tmp_path / "setup.m").write_text(script, "utf-8")
            arguments["scripts"] = ["setup.m"]
        return simulink.load(path, **arguments)

    return opened


@pytest.fixture
def run(load):
    def simulated(system, seconds=5, step=1, **arguments):
        return load(system, **arguments).simulate(seconds, step)

    return simulated


@pytest.fixture
def refusal(load):
    def message(system, **arguments):
        with pytest.raises(InputError) as error:
            load(system, **arguments)
        return str(error.value)

    return message
