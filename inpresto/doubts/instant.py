"""Does the instant of injection matter? Survivors are tried at later ones."""

from collections import defaultdict

import numpy as np

from inpresto.doubts.rig import Cases, Rig, listing
from inpresto.engine.timing import Trial
from inpresto.metrics.metric import Envelope, Minimum

_INSTANTS = 16
#: Steps of this fraction never fall in time with a periodic manoeuvre.
GOLDEN = (5**0.5 - 1) / 2


def doubts(rig: Rig, cases: Cases) -> list[str]:
    timing, ticks = rig.simulator.timing, _instants(rig)
    jobs = [(own, tick) for own in cases.survivors(rig.simulator.batch) for tick in ticks]
    fatal: dict[str, list[int]] = defaultdict(list)
    for (_, tick), names in zip(jobs, rig.each(lambda job: _failing(rig, *job), jobs), strict=True):
        for name in names:
            fatal[name].append(tick)
    if not fatal:
        return []
    said = [
        f"{name} (at {len(own)}, such as {own[0] * timing.step:g} s)"
        for name, own in sorted(fatal.items(), key=lambda item: -len(item[1]))
    ]
    return [
        f"The instant of injection matters. These pass, but fail at some of {len(ticks)} later "
        f"instants: {listing(said)}. Give `inject_at` a list of times, so that the worst decides; "
        "`failing_share` is then the average over them."
    ]


def _instants(rig: Rig) -> list[int]:
    """Not before the user's own, which may be there to let a start-up pass; nor after a step."""
    timing = rig.simulator.timing
    own = {trial.inject for trial in timing.trials}
    last = timing.window - 1
    for metric in rig.simulator.metrics:
        if (start := getattr(metric, "start", None)) is not None:
            last = min(last, int(start / timing.step + 1e-6))
        elif hasattr(metric, "end"):
            last = min(last, int((metric.end or timing.window * timing.step) / timing.step) - 10)
    spread = {round(min(own) + k * GOLDEN % 1 * (last - min(own))) for k in range(1, _INSTANTS + 1)}
    return sorted(tick for tick in spread - own if tick > min(own))


def _failing(rig: Rig, cases: Cases, tick: int) -> list[str]:
    timing, metrics = rig.simulator.timing, rig.simulator.metrics
    rows = rig.simulator.attempt(cases.sequences, cases.limits, Trial(tick, timing.trials[0].seed))
    fractions = rig.fractions(rows)
    # A shorter interval cannot make a bound look worse, but it can an average or a step's shape.
    early = 2 * tick <= timing.window + min(trial.inject for trial in timing.trials)
    fair = [
        early or (isinstance(m, Envelope | Minimum) and m.at_least == isinstance(m, Minimum))
        for m in metrics
    ]
    counted = np.array(fair) & (fractions[0] <= 1)
    overflowed = np.isinf(rows["severity"]) & (fractions.max(axis=1) <= 1)
    failing = (fractions[:, counted] > 1).any(axis=1) | overflowed
    return [rig.name(sequence) for sequence in cases.sequences[1:][failing[1:]]]
