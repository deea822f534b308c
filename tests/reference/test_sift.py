"""SIFT against Table 18 of NASA CR-158993, and against an independent recomputation.

Rows are the systems S1 to S14 and columns the levels a0 to a4.
"""

import numpy as np
import pytest

from inpresto.performability import TrajectorySet, Variable
from studies import sift, sift_1978

PUBLISHED = """
    9.96e-01 3.80e-03 3.78e-12 6.02e-06 1.95e-12
    9.96e-01 3.80e-03 3.79e-12 6.02e-06 1.95e-12
    9.96e-01 3.80e-03 1.33e-10 6.05e-06 2.97e-12
    0        9.97e-01 1.03e-09 3.17e-03 1.55e-09
    0        9.97e-01 1.03e-09 3.17e-03 1.55e-09
    0        9.97e-01 1.16e-09 3.17e-03 1.55e-09
    9.94e-01 6.03e-03 6.07e-12 1.52e-05 1.30e-11
    9.94e-01 6.03e-03 6.12e-12 1.52e-05 1.30e-11
    9.94e-01 6.03e-03 2.09e-10 1.53e-05 1.71e-11
    0        9.95e-01 1.03e-09 5.03e-03 7.15e-09
    0        9.95e-01 1.03e-09 5.03e-03 7.15e-09
    0        9.95e-01 1.23e-09 5.03e-03 7.15e-09
    7.95e-01 2.04e-01 2.18e-10 1.02e-03 1.44e-09
    8.95e-01 1.05e-01 1.10e-10 5.17e-04 7.26e-10
"""
AS_DESCRIBED = """
    9.9619725e-01 3.7979035e-03 1.8853673e-10 4.8481491e-06 7.9644790e-13
    9.9619725e-01 3.7979035e-03 1.8853673e-10 4.8481491e-06 7.9653264e-13
    9.9619725e-01 3.7979035e-03 1.8853673e-10 4.8481491e-06 1.8530846e-12
    0             9.9715866e-01 5.3024791e-08 2.8412880e-03 6.2833262e-10
    0             9.9715866e-01 5.3024791e-08 2.8412880e-03 6.2833271e-10
    0             9.9715866e-01 5.3024791e-08 2.8412880e-03 6.2938890e-10
    9.9405772e-01 5.9294168e-03 3.0191065e-10 1.2857989e-05 4.8586361e-12
    9.9405772e-01 5.9294168e-03 3.0191065e-10 1.2857989e-05 4.8591359e-12
    9.9405772e-01 5.9294168e-03 3.0191065e-10 1.2857989e-05 8.8577359e-12
    0             9.9537368e-01 5.2929873e-08 4.6262624e-03 2.6907571e-09
    0             9.9537368e-01 5.2929873e-08 4.6262624e-03 2.6907576e-09
    0             9.9537368e-01 5.2929873e-08 4.6262624e-03 2.6947548e-09
    7.9524618e-01 2.0381827e-01 1.0827503e-08 9.3553888e-04 5.4219836e-10
    8.9465195e-01 1.0487384e-01 5.5647069e-09 4.7419843e-04 2.7348852e-10
"""
WITH_THREE_CHANGES = """
    9.9619725e-01 3.7967307e-03 3.7714322e-12 6.0211172e-06 7.9644790e-13
    9.9619725e-01 3.7967307e-03 3.7919576e-12 6.0211198e-06 7.9653228e-13
    9.9619722e-01 3.7967307e-03 1.3190856e-10 6.0456312e-06 1.8209613e-12
    0             9.9683369e-01 1.0278575e-09 3.1663087e-03 6.2833262e-10
    0             9.9683369e-01 1.0278779e-09 3.1663087e-03 6.2833271e-10
    0             9.9683367e-01 1.1555896e-09 3.1663332e-03 6.2935679e-10
    9.9395832e-01 6.0264523e-03 6.0708782e-12 1.5223575e-05 5.1947037e-12
    9.9395832e-01 6.0264523e-03 6.1224419e-12 1.5223585e-05 5.1952370e-12
    9.9395826e-01 6.0264520e-03 2.0916219e-10 1.5285276e-05 9.3439616e-12
    0             9.9496638e-01 1.0259321e-09 5.0336185e-03 2.8376087e-09
    0             9.9496638e-01 1.0259834e-09 5.0336186e-03 2.8376092e-09
    0             9.9496632e-01 1.2280041e-09 5.0336799e-03 2.8417565e-09
    7.9516666e-01 2.0381444e-01 2.1816685e-10 1.0189050e-03 5.7184355e-10
    8.9456249e-01 1.0492044e-01 1.1009153e-10 5.1706369e-04 2.8847764e-10
"""

# Worked out apart from the rules: the weather, then the classes allowed in each phase.
CARTESIAN_SETS = {
    "a0": ["any 666666HH"],
    "a1": [
        *(f"any {'6' * k}5{'H' * (5 - k)}GG" for k in range(6)),
        *("any 6666664G", "any 666666H4", "fair HHHHLKGG", "fair HHHHHLGG", "fair HHHHKKTT"),
    ],
    "a2": ["fair HHHHKKGD", "fair HHHHKK3K", "fair HHHHKKTM", "fog HHHHHHGD", "fog HHHHHH3K"],
    "a3": [
        *(f"any {'H' * k}L{'K' * (2 - k)}*****" for k in range(3)),
        *("any HHHLKKKK", "fog HHHHLKKK", "fog HHHHHLKK", "fog HHHHHHTK"),
    ],
    "a4": [
        *(f"any {'K' * k}B{'*' * (7 - k)}" for k in range(3)),
        *(f"any HHH{'K' * k}B{'*' * (4 - k)}" for k in range(5)),
    ],
}
GROUPS = {"H": "56", "L": "T34", "K": "T3456", "B": "FX", "G": "456", "D": "T3", "M": "3456"}
WEATHERS = {"any": ["fair", "Category III"], "fair": ["fair"], "fog": ["Category III"]}


def numbers(table):
    return np.array(table.split(), dtype=float).reshape(14, 5)


@pytest.fixture(scope="module")
def found():
    tables = {}
    for study in (sift, sift_1978):
        result = study.performability.evaluate()
        tables[study] = np.array(
            [[result[f"S{k}"][f"a{level}"] for level in range(5)] for k in range(1, 15)]
        )
    return tables


def test_as_described(found):
    np.testing.assert_allclose(found[sift], numbers(AS_DESCRIBED), rtol=1e-7)


def test_with_three_changes(found):
    np.testing.assert_allclose(found[sift_1978], numbers(WITH_THREE_CHANGES), rtol=1e-7)


def test_which_published_figures_are_reproduced(found):
    def missed(study):
        rounded = np.vectorize(lambda p: float(f"{p:.2e}"))(found[study])
        return [(np.flatnonzero(odd) + 1).tolist() for odd in (rounded != numbers(PUBLISHED)).T]

    every = list(range(1, 15))
    assert missed(sift) == [[], [7, 8, 9], every, every, every]
    assert missed(sift_1978) == [[], [], [1, 3], [], every]


def test_derived_sets_equal_the_32_cartesian_sets():
    c = sift.classes(sift.processors)
    over = [*c.values(), Variable("weather", sift.WEATHER)]
    derived = sift.capability(sift.tasks(c)).preimages(over)
    for level, rows in CARTESIAN_SETS.items():
        union = TrajectorySet(over, False)
        for weather, letters in map(str.split, rows):
            allowed = {
                f"c{k}": [value for value in sift.CLASSES if str(value) in GROUPS.get(mark, mark)]
                for k, mark in enumerate(letters, 1)
                if mark != "*"
            }
            union += TrajectorySet.cartesian(over, allowed | {"weather": WEATHERS[weather]})
        assert derived[level] == union, level


def test_take_off_has_26_states_and_the_other_phases_31():
    phases = sift.performability.systems["S1"].phases
    assert [len(phase.states) for phase in phases] == [26] + [31] * 7
