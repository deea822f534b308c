"""A phased mission whose phases are studies of one system."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from inpresto.api.bench import Bench
from inpresto.api.study import Study
from inpresto.core.errors import InputError, checked_name, warn
from inpresto.performability import Performability
from inpresto.results.record import Array
from inpresto.results.rewards import levels_for, performance_of
from inpresto.search.explore import Goal, Level, explore
from inpresto.search.judge import Progress
from inpresto.search.tree import Tree

#: The performance level at the end of each phase so far.
History = tuple[str, ...]

_FAILED = "failed"
_MOST_HISTORIES = 100_000


def _first_failure(outcomes: Mapping[str, str]) -> str:
    lost = [phase for phase, level in outcomes.items() if level == _FAILED]
    return f"failed in {lost[0]}" if lost else "completed"


class Mission:
    """Phases in order, each a study of the same components under its own conditions.

    A phase lasts its study's `mission_hours`. Failures carry over: on entering a phase, every
    sequence so far is simulated again under that phase's study, and may fail there. A system that
    has failed stays failed.

    Parameters
    ----------
    name : str
    phases : mapping
        ``{phase: study}``.
    accomplishment : callable, optional
        Takes ``{phase: its performance level at its end}`` and names the accomplishment level.
        By default the levels are "completed" and "failed in <phase>".
    worth : mapping, optional
        ``{accomplishment level: worth}``, which gives the effectiveness.
    """

    def __init__(
        self,
        name: str,
        phases: Mapping[str, Study],
        accomplishment: Callable[[Mapping[str, str]], str] = _first_failure,
        *,
        worth: Mapping[str, float] | None = None,
    ) -> None:
        studies = list(phases.values()) if isinstance(phases, Mapping) else []
        if not studies or not all(isinstance(study, Study) for study in studies):
            raise InputError("A mission needs phases. Give {name: Study} with at least one.")
        self.name = checked_name(name, "the mission")
        self._phases = {checked_name(phase, "a phase"): study for phase, study in phases.items()}
        self._accomplishment, self._worth = accomplishment, worth

    def evaluate(
        self,
        level: Level = None,
        *,
        workers: int | None = None,
        client: Any = None,
        progress: Progress | None = None,
    ) -> Performability:
        """Bounds on the probability of each accomplishment level.

        The arguments are those of `Study.run`. `level` counts failures over the whole mission.
        """
        goal, accomplished = Goal.checked(level), self._accomplished()
        ended, truncated = self._follow(goal, workers, client, progress)
        lower = dict.fromkeys(accomplished.values(), 0.0)
        for history, probability in ended.items():
            lower[accomplished[history]] += probability
        upper = dict(lower)
        for start, probability in truncated.items():
            for name in {accomplished[history] for history in self._completions(start)}:
                upper[name] += probability
        lower, upper = ({name: min(p, 1.0) for name, p in own.items()} for own in (lower, upper))
        return Performability({self.name: lower}, {self.name: upper}, self._worth, self.name)

    def __repr__(self) -> str:
        phases = ", ".join(f"{name} ({s.mission_hours:g} h)" for name, s in self._phases.items())
        return f"<Mission {self.name!r}: {phases}>"

    def _completions(self, start: History) -> Iterator[History]:
        """Every whole history that begins with `start`, in which the system has not yet failed."""
        rest = [levels_for(study.performance_levels) for study in self._phases.values()][
            len(start) :
        ]
        for survived in range(len(rest), -1, -1):
            for middle in product(*rest[:survived]):
                yield (*start, *middle, *[_FAILED] * (len(rest) - survived))

    def _accomplished(self) -> dict[History, str]:
        levels = {}
        for history in self._completions(()):
            outcomes = dict(zip(self._phases, history, strict=True))
            levels[history] = self._accomplishment(outcomes)
            if not isinstance(levels[history], str):
                raise InputError(
                    f"The accomplishment of {outcomes} is {levels[history]!r}. "
                    "Return the name of a level in every case."
                )
            if len(levels) > _MOST_HISTORIES:
                raise InputError(
                    f"The phases' performance levels combine in over {_MOST_HISTORIES:,} ways. "
                    "Give the phases in which they do not matter one level, as in {'ok': 1}."
                )
        return levels

    def _follow(
        self, goal: Goal, workers: int | None, client: Any, progress: Progress | None
    ) -> tuple[dict[History, float], dict[History, float]]:
        """The probability of each whole history, and of truncation after each partial one."""
        benches = {phase: study._bench() for phase, study in self._phases.items()}
        _check_same_failures(benches)
        alive: dict[History, Array] = {(): np.ones(1)}
        ended: dict[History, float] = defaultdict(float)
        truncated: dict[History, float] = {}
        tree: Tree | None = None
        end = 0.0
        for phase, study in self._phases.items():
            start, end = end, end + study.mission_hours
            rates = benches[phase].hazards(end)
            try:
                with benches[phase].judge(workers, client, progress) as judge:
                    tree, _ = explore(judge, goal, rates, end, carried=tree)
            except InputError as error:
                raise InputError(f"In phase {phase!r}: {error}") from error
            warn(benches[phase].cautions(tree))
            limits = levels_for(study.performance_levels, tree.rows["severity"][0])
            chain, levels = tree.chain(rates), performance_of(tree.rows, limits)
            entering, alive = alive, {}
            for history, probability in entering.items():
                initial = np.pad(probability, (0, len(tree) - len(probability)))
                final, _, truncated[history] = chain.solve(end, start, initial)
                lost = history + (_FAILED,) * (len(self._phases) - len(history))
                ended[lost] += float(final[tree.failed].sum())
                for name in limits:
                    if (part := np.where(levels == name, final, 0.0)).any():
                        alive[*history, name] = part
        return ended | {history: float(part.sum()) for history, part in alive.items()}, truncated


def _check_same_failures(benches: Mapping[str, Bench]) -> None:
    (first, model), *others = benches.items()
    for phase, bench in others:
        if list(bench.events) != list(model.events):
            odd = sorted(event.key for event in set(bench.events) ^ set(model.events))
            what = f"differ in {', '.join(odd[:5])}" if odd else "list their modes in other orders"
            raise InputError(
                f"Phases {first!r} and {phase!r} {what}. Give every phase the same components "
                "and modes; a mode that cannot happen in a phase takes a rate of 0 there."
            )
