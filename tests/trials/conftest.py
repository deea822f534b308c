import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics


@pytest.fixture
def biased(quick):
    """One sensor, whose bias is fatal beyond 0.1."""

    def make(size, *more, rate=1e-3, **settings):
        model = ip.Model("biased")
        model.add("x", blocks.Constant(0.0), modes=[failures.Bias(size, rate=rate)])
        return quick(model, metrics.Deviation("x", 0.1), *more, **{"step": 0.1} | settings)

    return make


@pytest.fixture
def sine_pair(quick):
    """Two sensors of a sine of 1 Hz. It takes both to be stuck, and on the same side, to fail."""

    def make(inject_at, noise=0.0, **settings):
        model = ip.Model("pair")
        model.add("sine", blocks.Sine(1.0, 1.0))
        model.add("hiss", blocks.Noise(noise, 0.05) if noise else blocks.Constant(0.0))
        for name in "ab":
            model.add(name, blocks.Sum("++"), ["sine", "hiss"], [failures.Stuck(rate=1e-3)])
        both = blocks.Function(lambda a, b, true: (a > 0.5) * (b > 0.5) * (true < -0.9))
        model.add("lost", both, ["a", "b", "sine"])
        defaults = {"inject_at": inject_at, "window": 3.0, "step": 0.002}
        return quick(model, metrics.Peak("lost", 0.5), **defaults | settings)

    return make
