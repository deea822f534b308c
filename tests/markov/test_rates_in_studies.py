"""Hard rates through runs, stored runs, curves, searches and missions."""

import math

import pytest

import inpresto as ip
from inpresto.failures import Weibull
from inpresto.results import storage

RATES = {
    "onset": (
        lambda h: 0 if h <= 100 else 0.2e-6 * ((h - 100) / 1e6) ** -0.8,
        lambda h: (max(h - 100, 0) / 1e6) ** 0.2,
    ),
    "shifts": (
        lambda h: 1e-5 if h % 24 < 8 else 1e-6,
        lambda h: h // 24 * 96e-6 + 1e-6 * (h % 24) + 9e-6 * min(h % 24, 8),
    ),
    "wear-out": (Weibull(20, 200), lambda h: (h / 200) ** 20),
    "high": (1e6, lambda h: 1e6 * h),
}


@pytest.mark.parametrize("name", RATES)
def test_a_pair_in_parallel(name, units, tmp_path):
    rate, integral = RATES[name]

    def both(hours):
        return math.expm1(-integral(hours)) * math.expm1(-1e-6 * hours)

    def close(expected):
        return pytest.approx(expected, rel=1e-9, abs=0)

    result = units([rate, 1e-6], 1, mission_hours=500).run(tolerance=1e-12)
    assert result.unreliability == close((both(500), both(500)))
    times = [50, 101, 190, 500]
    assert list(result.curve(times)["unreliability_upper"]) == close(list(map(both, times)))
    slopes = result.importance.set_index("component")["sensitivity"]
    own = integral(500) * math.exp(-integral(500)) / -math.expm1(-integral(500))
    assert slopes["u1"] == pytest.approx(own, abs=1e-9)
    assert slopes["u2"] == close(5e-4 / math.expm1(5e-4))

    storage.write(result._record, tmp_path / "run.npz")
    assert ip.load(tmp_path).solve(300).unreliability.upper == close(both(300))

    phases = {"a": units([rate, 1e-6], 1), "b": units([rate, 1e-6], 1, mission_hours=400)}
    table = ip.Mission("m", phases).evaluate("all").table.set_index("level")
    assert table["probability"]["failed in b"] == close(both(500) - both(100))
