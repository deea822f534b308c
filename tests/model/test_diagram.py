import math

import pytest

import inpresto as ip
from inpresto import blocks, failures, metrics

GAIN = blocks.Gain(1.0)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (("x", GAIN, ["x"]), "already has a block 'x'"),
        (("y", GAIN, ["sorce"]), "'y' reads 'sorce'.*Did you mean 'source'"),
        (("y", GAIN, ["pair"]), r"'y' reads 'pair'.*pair\.a, pair\.b"),
        (("y", blocks.Sum("+-"), ["x"]), r"'y' takes 2 input\(s\).*given 1"),
        (("y", GAIN, [3.0]), r"add a blocks\.Constant"),
        (("y", GAIN, {"v": "x"}), "'y' has no input 'v'"),
        (("y", blocks.Gain, ["x"]), "not a block"),
        (("pair.a", GAIN, ["x"]), r"both called 'pair\.a'"),
        (("a > b", GAIN, ["x"]), "unreadable in a sequence"),
        (("y", GAIN, ["x"], [failures.Omission(rate=-1e-6)]), "y:omission is negative"),
        (("y", GAIN, ["x"], [failures.Omission(rate=math.nan)]), "y:omission is nan"),
        (("y", GAIN, ["x"], [failures.Omission()]), "Nothing leads to y:omission"),
        (("y", GAIN, ["x"], [failures.Stuck(rate=1)] * 2), "modes of 'y' are called 'stuck'"),
        (("y", GAIN, ["x"], [failures.Stuck(after={"bias": 1})]), "comes after 'bias'"),
        (("y", GAIN, ["x"], [failures.Follow("z", rate=1)]), "'y:follow' reads 'z'"),
        (("y", GAIN, ["x"], [failures.Changed({"gian": 2}, rate=1)]), "Did you mean 'gain'"),
        (("y", GAIN, ["x"], [failures.Replaced(blocks.Lag(1), rate=1)]), "standby=True"),
    ],
)
def test_a_wiring_mistake_names_the_blocks(part, message, quick):
    model = ip.Model("m")
    model.add("source", blocks.Constant(1.0))
    model.add("x", GAIN, ["source"])
    model.add("pair", blocks.Function(lambda: [1, 2], outputs=["a", "b"]))
    with pytest.raises(ip.InputError, match=message):
        model.add(*part)
        quick(model, metrics.Deviation("x", 1)).run()


def test_a_common_cause_must_name_real_modes(units):
    study = units([1e-3] * 2, 1)
    study.model.add_common_cause("fire", ["u1:omision"], rate=1e-6)
    with pytest.raises(ip.InputError, match=r"'fire' sets 'u1:omision'.*'u1:omission'"):
        study.run()


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_adding_blocks_changes_nothing(seed, random_model, quick):
    first, second = (
        quick(random_model(seed, order), metrics.Deviation("all", 0.7)).run() for order in (None, 1)
    )
    assert first.configurations.equals(second.configurations)
