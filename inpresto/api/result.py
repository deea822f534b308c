"""What a run returns, and how it is saved and opened."""

from __future__ import annotations

import dataclasses
import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from inpresto.api.rates import Rates, given_rates
from inpresto.core.errors import InputError, lookup, positive
from inpresto.files import atomic
from inpresto.markov.export import FORMATS
from inpresto.markov.hazards import hazards
from inpresto.results import storage, summary
from inpresto.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Findings):
    """What `Study.run` and `load` return. Its tables are pandas DataFrames."""

    def solve(self, mission_hours: float | None = None, rates: Rates = None) -> Result:
        """The same verdicts with another mission time or other rates, without simulating.

        `rates` is as for `Study.run`. A branch that was never simulated counts as truncated, so
        the bounds stay valid.
        """
        record = self._record
        hours = self.mission_hours if mission_hours is None else mission_hours
        hours = positive(hours, "The mission time")
        old = record.named_rates
        new = hazards(old, hours, given_rates(rates, record.tree.events, old))
        return Result(dataclasses.replace(record, mission_hours=hours, rates=new))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write run.npz, summary.json, configurations.csv, results.xlsx and report.html.

        They replace an earlier run's files all together, or not at all.
        """
        from inpresto.report import delimited, page, shared, workbooks

        shared.shared(self)  # first, while little else is in memory
        table = self._configurations.copy(deep=False)
        table.insert(table.columns.get_loc("performance"), "id", table.index)
        text = json.dumps(summary.summary(self), indent=2) + "\n"
        writers: dict[str, atomic.Writer] = {
            storage.FILE: lambda path: storage.write(self._record, path),
            "summary.json": lambda path: path.write_text(text, encoding="utf-8"),
            "configurations.csv": lambda path: delimited.write(table, path),
            "results.xlsx": lambda path: workbooks.write_run(self, path),
            "report.html": lambda path: page.write(self, path),
        }
        atomic.publish(Path(folder), writers)

    def export(self, file: str | PathLike[str], to: str) -> None:
        """Write the chain for a model checker: `to` is "drn" (Storm) or "prism".

        State numbers are the configurations' ids, with labels ``failed`` and ``truncated``.
        """
        lines = FORMATS[lookup(to, FORMATS, "export format")]
        if not self._chain.constant:
            raise InputError(
                "This run has rates that vary with time, which Storm and PRISM cannot express. "
                "Solve it with constant rates first (solve --rates), and export that."
            )
        text = "\n".join(lines(self._chain.matrix, self._record.tree.failed)) + "\n"
        atomic.write_file(Path(file), lambda path: path.write_bytes(text.encode()))

    def plot(self) -> Figure:
        """The unreliability against time, beside what drives it."""
        from inpresto.report import plots

        return plots.run(self)

    def __repr__(self) -> str:
        lower, upper = self.unreliability
        return (
            f"<Result {self.name!r}: unreliability {lower:.4e} to {upper:.4e} at "
            f"{self.mission_hours:g} h, {self.states:,} states, "
            f"single points of failure: {len(self._record.tree.single_points)}"
            f"{f', warnings: {len(self.warnings)}' * bool(self.warnings)}>"
        )

    def _repr_html_(self) -> str:
        from inpresto.report import page

        return page.card(self)


def load(folder: str | PathLike[str]) -> Result:
    """Open a run that `Result.save` or ``inpresto run`` wrote. This runs no code from it."""
    return Result(storage.read(Path(folder)))
