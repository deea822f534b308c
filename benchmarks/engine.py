"""Our engine beside pathsim, python-control and a scalar Numba loop, all on DCa."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.baselines import case
from benchmarks.baselines.case import Array, Draws
from benchmarks.baselines.control_loop import PADE_ORDER, ControlLoop
from benchmarks.baselines.pathsim_loop import PathsimLoop
from benchmarks.baselines.scalar import ScalarLoop
from benchmarks.report import Table
from benchmarks.timing import timed
from inpresto.search.workers import cores
from studies.dca import study

# A failure of a computer, and one of each kind of surface.
_FAILURES = ("PFC1:omission", "LA:stuck", "Ru:trailing")
_LIMITS = np.array(list(case.LIMITS.values()))
# Between two roundings of the position sensors the servo loops are open, and a difference in
# the last bit grows tenfold every 2 s, until one rounding falls the other way.
_METRIC_TOLERANCE = 0.002
# Our loop is first order in the step, and so is pathsim's Euler.
_RESPONSE_TOLERANCE = 0.08
# What is left at a tenth of our step is the rounding and noise that python-control leaves out.
_FINE_TOLERANCE = 0.02

_ONE, _ALL = "inpresto, one core", "inpresto, all cores"
_SCALAR, _MERGED = "scalar Numba loop", "scalar Numba loop, merged by hand"
_PATHSIM, _CONTROL = "pathsim", "python-control"


def measure(quick: bool, scratch: Path) -> Iterator[Table]:
    labels, repeats = (_FAILURES[:1], 1) if quick else (_FAILURES, 3)
    pathsim_steps = 5_000 if quick else 8_000
    result, draws = study.run(level=3), _draws()
    tree, rows = result._record.tree, result.configurations
    pairs, singles = tree.sequences[tree.depth == 2], rows[rows.failures == 1]
    loops = {_SCALAR: ScalarLoop(draws, merged=False), _MERGED: ScalarLoop(draws, merged=True)}
    rates: dict[str, list[float]] = defaultdict(list)
    responses: dict[tuple[str, str], Array] = {}

    bench, judged = study._bench(), len(pairs) * (case.WINDOW - case.INJECT)
    with bench.judge(1, None, None) as one, bench.judge(cores(), None, None) as every:
        one(pairs[:1], "")  # Loads the kernel, and computes the noise and the reference.
        for label in labels:
            for _ in range(repeats):
                for name, judge in ((_ONE, one), (_ALL, every)):
                    rates[name].append(judged / timed(judge, pairs, "")[0])
                for name, loop in loops.items():
                    rates[name].append(len(singles) * case.WINDOW / timed(_peaks, loop, singles)[0])
            for name, steps, response in (
                (_PATHSIM, pathsim_steps, PathsimLoop(label, pathsim_steps + 1, draws).response),
                (_CONTROL, case.WINDOW, ControlLoop(label, case.WINDOW + 1).response),
            ):
                seconds, responses[name, label] = timed(response)
                rates[name].append(steps / seconds)

    table = Table(
        "Engine",
        f"Configuration-steps a second on DCa. The contenders take turns. Each figure is the best "
        f"of {len(rates[_ONE])}, or for pathsim and python-control the best of one run each "
        f"of {', '.join(labels)}. Set-up and compilation are left out. inpresto runs the "
        f"{len(pairs):,} double failures and counts only their judged steps, so replayed prefixes "
        f"count against it. The baselines count every step, as if they could fork for nothing. "
        f"The scalar loop runs the {len(singles)} single failures, with fast-math on and the noise "
        "and reference given as arrays; merged by hand, it computes once the states that redundant "
        f"units share, as our compiler does. pathsim runs {pathsim_steps * case.STEP:g} s by "
        f"forward Euler. python-control runs one window by LSODA, with Pade delays of order "
        f"{PADE_ORDER} and no noise or rounding; a millisecond counts as a step.",
    )
    _speeds(table, {name: max(own) for name, own in rates.items()}, judged)
    yield table
    yield _agreement(rows, loops, responses, every=100 if quick else 5)


def _speeds(table: Table, best: dict[str, float], judged: int) -> None:
    for name, rate in best.items():
        shown = f"{rate / 1e6:.1f} million" if rate > 1e6 else f"{rate:,.0f}"
        if name == _ALL:
            table.target(f"{name} ({cores()})", shown, "at least 40 million", rate >= 40e6)
        else:
            table.figure(name, shown)
    for name, least in ((_SCALAR, 4), (_MERGED, 4), (_PATHSIM, 10_000), (_CONTROL, None)):
        ratio = best[_ONE] / best[name]
        figure = f"one core against {name}", f"{ratio:,.{2 if ratio < 100 else 0}f} times"
        if least:
            table.target(*figure, f"at least {least:,}", ratio >= least)
        else:
            table.figure(*figure)
    for name in (_PATHSIM, _CONTROL):
        hours = judged / best[name] / 3600
        table.figure(f"the double failures in {name} (extrapolated)", f"{hours:.1f} h")


def _agreement(
    rows: Any, loops: dict[str, ScalarLoop], responses: dict[tuple[str, str], Array], every: int
) -> Table:
    table = Table(
        "Agreement",
        "The baselines are written from the case's equations, and take only their random numbers "
        "from inpresto. A metric's difference is a fraction of its limit, or of its value if that "
        "is greater. A response's is the largest over beta, p, r and phi at any step, as a "
        f"fraction of that signal's peak. One double failure in {every} is compared.",
    )
    singles, doubles = rows[rows.failures == 1], rows[rows.failures == 2][::every]
    for name, kind, own in (
        (_SCALAR, "single", singles),
        (_MERGED, "single", singles),
        (_MERGED, "double", doubles),
    ):
        theirs = _peaks(loops[name], own)
        ours = own[[f"{state} deviation" for state in case.LIMITS]].to_numpy()
        same = int(((theirs <= _LIMITS).all(axis=1) == (own.status == "ok")).sum())
        about = f"{name}: {kind} failures'"
        table.check(f"{about} verdicts", f"{same} the same", f"all {len(own)}", same == len(own))
        gap = (abs(theirs - ours) / np.maximum(ours, _LIMITS)).max()
        table.check(
            f"{about} metrics",
            f"{gap:.1e}",
            f"at most {_METRIC_TOLERANCE:.0e}",
            gap <= _METRIC_TOLERANCE,
        )
    for (name, label), theirs in sorted(responses.items()):
        comparisons = [("", 1, _RESPONSE_TOLERANCE)]
        if name == _CONTROL:
            comparisons.append((", ours at a 0.1 ms step", 10, _FINE_TOLERANCE))
        for note, finer, most in comparisons:
            ours = _response(label, finer)[: len(theirs)]
            gap = (abs(theirs - ours).max(axis=0) / abs(ours).max(axis=0)).max()
            table.check(f"{name}: {label}{note}", f"{gap:.1%}", f"at most {most:.0%}", gap <= most)
    return table


def _peaks(loop: ScalarLoop, rows: Any) -> Array:
    return np.array([loop.peaks(sequence.split(" > ")) for sequence in rows.sequence])


def _response(label: str, finer: int) -> Array:
    signals = dataclasses.replace(study, step=study.step / finer).simulate(label).signals
    return signals[[f"airframe.{state}" for state in case.LIMITS]].to_numpy()[::finer]


def _draws() -> Draws:
    """Our random numbers over two windows, so that runs can be compared step by step."""
    terms = ("p scale", "r scale", "misalignment", "p error", "r error", "phi error")
    names = [f"{imu}/{term}" for imu in case.IMUS for term in terms]
    commands = []
    for computer in case.COMPUTERS:
        signals = study.simulate(f"{computer}:random > LA:stuck", signals=names).signals
        samples = signals.iloc[:: case.HOLD]
        commands.append(samples[[f"{computer}.{port}" for port in ("left", "right", "rudder")]])
    errors = samples[names].to_numpy().reshape(-1, len(case.IMUS), len(terms))
    arrays = errors[0, :, :2], errors[0, :, 2], errors[:, :, 3:], np.stack(commands, axis=1)
    return Draws(*(array.copy() for array in arrays))
