import dataclasses

import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics


@pytest.fixture
def logic(quick):
    """Parts that give 0 until they fail, and then 1 (or their mode's number).

    `signals` are functions of all the parts. The system fails when "lost" is raised.
    """

    def make(rates, signals, **settings):
        model = ip.Model("logic")
        for name, own in rates.items():
            own = own if isinstance(own, dict) else {"out": own}
            modes = [failures.Forced(n, rate=r, name=m) for n, (m, r) in enumerate(own.items(), 1)]
            model.add(name, blocks.Constant(0.0), modes=modes)
        for name, function in signals.items():
            model.add(name, blocks.Function(function), list(rates))
        return quick(model, metrics.Peak("lost", 0.5), **{"step": 0.2} | settings)

    return make


@pytest.fixture(scope="session")
def edca():
    from studies.edca import study

    alarms = {f"PFC{n}_SD": [f"PFC{n}", f"PFC{n}_SD"] for n in (1, 2)}
    return dataclasses.replace(study, alarms=alarms).run(check=False)
