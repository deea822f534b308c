"""The tables of a run's workbook."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inpresto.report.columns import column, columns, headed
from inpresto.report.shared import shared
from inpresto.report.sheets import Column, Look, Sheet
from inpresto.results import patterns
from inpresto.results.findings import Findings
from inpresto.results.record import Record

_VERDICT = ("probability", "status", "severity", "performance", "missed", "missed_after")


def tables(findings: Findings) -> Iterator[Sheet]:
    """What a review asks for comes first, and the long lists last."""
    record, known, table = findings._record, shared(findings), findings._configurations
    yield _requirements(record)
    yield _single_points(record, table)
    yield _fmea(record, findings.fmea, table)
    yield Sheet(
        "Importance",
        columns(known.importance, {"share": "share of lower bound"}),
        "Failure modes in the order in which to fix them. At a sensitivity of 0.2, a rate 1% "
        "lower gives a lower bound 0.2% lower.",
        frozen=3,
    )
    yield Sheet(
        "Component importance",
        columns(findings.component_importance, {"share": "share of lower bound"}),
        "The same for all the modes of each component together.",
        frozen=2,
    )
    yield Sheet(
        "Failing sequences",
        columns(known.failing.rename_axis("id"), {"share": "share of lower bound"}),
        "Failed configurations, likeliest first. One is minimal if no simulated subsequence fails.",
        frozen=2,
    )
    yield from _pairs(findings, known.latent)
    yield Sheet(
        "Performance",
        columns(findings.performance),
        "The probability of each performance level at the end of the mission.",
    )
    yield _rewards(findings)
    curve = known.curve
    yield Sheet(
        "Against time",
        columns(curve, {name: name.replace("_", ", ") + " bound" for name in curve}),
        "Unreliability and reliability through the mission.",
    )
    lost = ["failed_probability"] * bool(record.settings.trials)
    # The tree is sorted by depth, so each sheet is a slice, which costs no copy.
    edges = np.searchsorted(record.tree.depth, np.arange(record.tree.depth.max() + 2))
    for count, (first, last) in enumerate(pairwise(edges)):
        rows = table.iloc[first:last]
        failures = f"{count} failure{'s' * (count != 1)}"
        yield Sheet(
            failures,
            [*columns(rows[["sequence", *_VERDICT, *lost]]), *_measures(record, table, rows.index)],
            f"The simulated configurations with {failures}." if count else "The failure-free run.",
            record.tree.failed[rows.index],
            frozen=2,
        )


def _varies(record: Record, metric: int) -> bool:
    limits = record.tree.rows["limits"][:, metric]
    return bool(limits.min() < limits.max())


def _measures(record: Record, table: pd.DataFrame, ids: pd.Index | NDArray) -> list[Column]:
    """Metrics, rewards and the worst trial of the configurations `ids`; -1 stands for none."""
    ids = np.asarray(ids)
    rows, simulated, found = record.tree.rows, ids >= 0, []
    for k, metric in enumerate(record.metrics):
        shown = {metric.name: rows["values"][ids, k]}
        if _varies(record, k):
            shown[f"{metric.name} limit"] = rows["limits"][ids, k]
        found += [Column(headed(n, metric.unit), v, Look.REAL, simulated) for n, v in shown.items()]
    alive = simulated & ~record.tree.failed[ids]
    found += [Column(name, own[ids], Look.REAL, alive) for name, own in record.rewards.items()]
    if len(record.trials.seeds) > 1 or record.settings.trials:
        for name, header, look in (
            ("failing_share", "share of trials that fail", Look.SHARE),
            ("inject_at", "worst trial: injected at (s)", Look.PLAIN),
            ("trial", "worst trial", Look.WHOLE)
            if record.settings.trials
            else ("seed", "worst trial: seed", Look.WHOLE),
        ):
            found.append(Column(header, table[name].to_numpy()[ids], look, simulated))
    return found


def _requirements(record: Record) -> Sheet:
    metrics, rows = record.metrics, record.tree.rows
    kinds: list[str] = []
    limits: list[float | str | None] = []
    worst: list[float | None] = []
    for k, metric in enumerate(metrics):
        own, survived = rows["limits"][:, k], rows["values"][~record.tree.failed, k]
        required = not np.isnan(own[0])
        kind = ("at least" if metric.at_least else "at most") if required else "no limit"
        kinds.append(f"{kind}, or the condition is met" if metric.condition else kind)
        if _varies(record, k):
            limits.append(f"{own.min():g} to {own.max():g}, by configuration")
        else:
            limits.append(own[0] if required else None)
        extreme = np.min if metric.at_least else np.max
        worst.append(extreme(survived) if required and len(survived) else None)
    return Sheet(
        "Requirements",
        [
            Column("metric", [metric.name for metric in metrics]),
            Column("signal", [metric.signal for metric in metrics]),
            Column("requirement", kinds),
            Column("limit", limits, Look.PLAIN),
            Column("unit", [metric.unit for metric in metrics]),
            Column("failure-free value", rows["values"][0], Look.REAL),
            Column("worst value that is ok", worst, Look.REAL),
        ],
        "Each metric and its limit. A configuration fails if it misses any one"
        + ", other than those of failure conditions" * any(m.condition for m in metrics)
        + ".",
    )


def _single_points(record: Record, table: pd.DataFrame) -> Sheet:
    rows = table.loc[record.single_points]
    if record.settings.trials:
        rows = rows.assign(probability=rows["failed_probability"])
    rows = rows.sort_values("probability", ascending=False, kind="stable")
    return Sheet(
        "Single points",
        [
            *columns(rows[["sequence", "probability", "severity", "missed", "missed_after"]]),
            # Rewards are for configurations that are ok, so those columns would be empty.
            *(c for c in _measures(record, table, rows.index) if c.header not in record.rewards),
        ],
        "Single points of failure: failures that miss a requirement alone, likeliest first.",
        frozen=2,
    )


def _fmea(record: Record, fmea: pd.DataFrame, table: pd.DataFrame) -> Sheet:
    detection = ["detection", "detected_after", *["detected_share"] * bool(record.settings.trials)]
    detection *= bool(record.alarms or record.maintenance)
    return Sheet(
        "FMEA",
        [
            *columns(fmea[["component", "mode", "rate", *_VERDICT[1:]]], {"performance": "effect"}),
            *columns(fmea[detection], {"detected_after": "time to detect (s)"}),
            *columns(fmea[["id", "sequence", "probability"]]),
            *_measures(record, table, fmea["id"].fillna(-1).to_numpy(int)),
        ],
        "Each failure mode with its rate, and its simulated effect when no other component "
        "has failed.",
        fmea["status"].isin(["failed", "partly failed"]).to_numpy(bool),
        frozen=2,
    )


def _pairs(findings: Findings, latent: pd.DataFrame) -> Iterator[Sheet]:
    tree = findings._record.tree
    caveat = "" if tree.depth.max() > 1 else " No pair of failures was simulated."
    pairs, (survives, fails) = findings.order_dependent_pairs, patterns.order_dependent(tree)
    yield Sheet(
        "Order-dependent pairs",
        [
            Column("surviving id", survives, Look.WHOLE),
            *columns(pairs[["survives", "surviving_severity"]]),
            Column("failing id", fails, Look.WHOLE),
            *columns(pairs[["fails", "failing_severity"]]),
        ],
        "Two failures that are survived in one order only." + caveat,
        frozen=2,
    )
    latent = latent.rename_axis("id")
    yield Sheet(
        "Latent failures",
        [
            *columns(latent[["sequence", "probability"]]),
            column(latent["contribution"], "probability of the fatal pairs"),
            Column("fatal next failures", ["; ".join(labels) for labels in latent["fatal_next"]]),
        ],
        "Failures that go unseen alone, yet make an otherwise survivable one fatal." + caveat,
        frozen=2,
    )


def _rewards(findings: Findings) -> Sheet:
    table = findings.rewards
    survives = np.full(len(table), findings.reliability.lower > 0)
    return Sheet(
        "Rewards",
        [
            *columns(table[["unit"]], {"reward": "metric or reward"}),
            Column("expected at the end", table["at_end"].to_numpy(), Look.REAL),
            Column(
                "expected, given survival", table["given_survival"].to_numpy(), Look.REAL, survives
            ),
            Column("accumulated (unit x h)", table["accumulated"].to_numpy(), Look.REAL),
            column(table["truncated"], "truncated probability"),
        ],
        "The expectation of each metric and reward over the configurations that are ok.",
    )
