"""DCa at its bundled step against a separate solution in continuous time, with true delays."""

import pytest

from benchmarks.baselines import case, converged
from benchmarks.draws import draws
from studies.dca import study


@pytest.fixture(scope="module")
def numbers():
    return draws()


@pytest.mark.parametrize("label", case.RESPONSES)
def test_a_response_is_within_half_a_per_cent_of_its_peak(label, numbers):
    coarse, fine = (converged.response(label, numbers, parts) for parts in (10, 20))
    assert case.gap(coarse, fine) < 3e-4
    ours = study.simulate(label).signals[[f"airframe.{state}" for state in case.LIMITS]]
    assert case.gap(ours.to_numpy(), fine[:: round(study.step / case.STEP)]) < 0.005
