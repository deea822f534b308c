"""The SIFT computer on a transoceanic flight: 14 systems, five levels of accomplishment.

The model is that of J. F. Meyer, NASA CR-158993 (1978), section 3.3, as the report describes
it. Its published table does not follow from that description: see docs/sift.md.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from inpresto.performability import (
    Analysis,
    Capability,
    Phase,
    PhasedModel,
    Rule,
    Variable,
    all_of,
    any_of,
)

PROCESSOR_RATE, BUS_RATE = 1e-4, 1e-5  # per hour
WEATHER = {"fair": 0.989, "Category III": 0.011}

LONDON = {  # minutes to New York
    "take-off": 1,
    "climb": 15,
    "cruise I": 25,
    "cruise II": 300,
    "cruise III": 25,
    "descent": 15,
    "approach": 3,
    "landing": 1,
}
TEL_AVIV = LONDON | {"cruise II": 515}

# A state is (processors, buses), or F when fewer than two of either work. With two processors,
# engine control has either survived (T) or been lost (X).
T, X, F = "T", "X", "F"
CLASSES = (6, 5, 4, 3, T, X, F)
BUSES = (6, 5, 4, 3, 2)

STARTS = [(6, 6), (6, 5), (6, 4), (5, 6), (5, 5), (5, 4)]
MIXTURES = [
    dict(zip(STARTS, [0.64, 0.128, 0.032, 0.16, 0.032, 0.008], strict=True)),
    dict(zip(STARTS, [0.81, 0.081, 0.009, 0.09, 0.009, 0.001], strict=True)),
]


def states(phase: str) -> list[Any]:
    processors = (6, 5, 4, 3, T) if phase == "take-off" else (6, 5, 4, 3, T, X)
    return [*((i, j) for i in processors for j in BUSES), F]


@cache
def computer(phase: str, minutes: float) -> Phase:
    """Six processors and six buses that fail for good, over one phase."""
    # Of three processors just one runs engine control. The report has no X at take-off.
    third = {T: 3} if phase == "take-off" else {T: 2, X: 1}
    losses: dict[Any, Any] = {6: {5: 6}, 5: {4: 5}, 4: {3: 4}, 3: third, T: {F: 2}, X: {F: 2}}
    rates: dict[Any, float] = {}
    for i, j in states(phase)[:-1]:
        moves = [(F if k == F else (k, j), n * PROCESSOR_RATE) for k, n in losses[i].items()]
        moves.append((F if j == 2 else (i, j - 1), j * BUS_RATE))
        for target, rate in moves:
            rates[(i, j), target] = rates.get(((i, j), target), 0) + rate
    # The computer reconfigures between phases, and takes up engine control again.
    entry = None if phase in ("take-off", "climb") else {(X, j): (T, j) for j in BUSES}
    return Phase.from_rates(phase, rates, minutes / 60, states(phase), entry=entry)


def systems(tel_aviv: Mapping[str, float], weather: Mapping[str, float]) -> dict[str, PhasedModel]:
    """S1-S6 fly from London and S7-S14 from Tel Aviv, each from its own starting state."""
    flights: list[tuple[Mapping[str, float], Any]] = [(LONDON, start) for start in STARTS]
    flights += [(tel_aviv, start) for start in [*STARTS, *MIXTURES]]
    return {
        f"S{k}": PhasedModel([computer(*leg) for leg in route.items()], start, {"weather": weather})
        for k, (route, start) in enumerate(flights, 1)
    }


def processors(state: Any) -> Any:
    """The class of a state: two buses are enough for full service, so only processors count."""
    return F if state == F else state[0]


def classes(class_of: Callable[[Any], Any]) -> dict[int, Variable]:
    """The computer level: c[k] is the class of the state at the end of phase k."""
    return {
        k: Variable(phase, states(phase)).map(class_of).named(f"c{k}", CLASSES)
        for k, phase in enumerate(LONDON, 1)
    }


def tasks(c: Mapping[int, Variable]) -> dict[str, dict[int, Variable]]:
    """The task level: lost[task][k] is true if the task is lost in period k."""
    periods = [(1, 2, 3), (3, 4), (4, 5, 6, 7), (7, 8)]

    def within(phases: tuple[int, ...], *allowed: Any) -> Rule:
        return all_of(c[k].isin(*allowed) for k in phases)

    no_f = [all_of(c[k] != F for k in period) for period in periods]
    works = {
        "AIDS": [
            within((1, 2, 3), 6),
            within((3, 4), 6),
            within((4, 5, 6), 6) & c[7].isin(5, 6),
            within((7, 8), 5, 6),
        ],
        "INERTIAL": [
            within((1, 2, 3), 5, 6),
            within((3, 4), 5, 6),
            within((4, 5, 6), 5, 6) & c[7].isin(3, 4, 5, 6),
            c[7].isin(3, 4, 5, 6) & (c[8] != F),
        ],
        "AIR DATA": [*no_f[:3], within((7, 8), 4, 5, 6) | (c[7].isin(T, X) & (c[8] == T))],
        "ENGINE": [all_of(~c[k].isin(F, X) for k in period) for period in periods],
        **dict.fromkeys(["VOR", "AUTOLAND", "FLUTTER", "ATTITUDE"], no_f),
    }
    return {
        task: {k: (~rule).named(f"{task}({k})") for k, rule in enumerate(rules, 1)}
        for task, rules in works.items()
    }


def capability(lost: Mapping[str, Mapping[int, Variable]]) -> Capability:
    """The mission level, and the level of accomplishment that follows from it."""
    aids, inertial, autoland = lost["AIDS"], lost["INERTIAL"], lost["AUTOLAND"]
    vor, air_data = lost["VOR"], lost["AIR DATA"]
    periods = (1, 2, 3, 4)
    critical = {k: lost["FLUTTER"][k] | lost["ENGINE"][k] | lost["ATTITUDE"][k] for k in periods}
    fog = Variable("weather", WEATHER) == "Category III"

    economics = any_of(aids[k] for k in periods)
    operations = any_of(vor[k] | air_data[k] for k in periods)
    profile = (
        inertial[1]
        | inertial[2]
        | (inertial[3] & (vor[3] | air_data[3] | fog))
        | (autoland[3] & fog)
    )
    crash = fog & ~inertial[3] & ~autoland[3] & (inertial[4] | autoland[4])
    # Losing INERTIAL in period 1 turns the aircraft back, and the return is taken to be safe.
    fatal = critical[1] | (~inertial[1] & (critical[2] | critical[3] | critical[4] | crash))
    return Capability.ranked(
        {"a4": fatal, "a3": profile, "a2": operations, "a1": economics}, otherwise="a0"
    )


performability = Analysis(
    systems(TEL_AVIV, WEATHER),
    capability(tasks(classes(processors))),
    title="SIFT on a transoceanic flight, as described",
)
