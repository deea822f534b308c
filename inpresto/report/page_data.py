"""What the report's scripts draw from. `templates/data.js` reads it back."""

import base64
import json
import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inpresto.drawing import svg
from inpresto.drawing.sketch import Sketch
from inpresto.report import views
from inpresto.results.findings import Findings


class Diagram(NamedTuple):
    """`opens` maps the place of each subsystem to its name and the number of its own diagram."""

    svg: str
    opens: dict[int, tuple[str, int]]


def diagrams(sketch: Sketch) -> list[Diagram]:
    """The model first, then each distinct subsystem once."""
    sketches, numbers, drawn = [sketch], dict[str, int](), []
    for own in sketches:
        opens = {}
        for place, box in enumerate(own["blocks"]):
            if inner := box["inner"]:
                number = numbers.setdefault(json.dumps(inner), len(sketches))
                if number == len(sketches):
                    sketches.append(inner)
                opens[place] = (box["name"], number)
        drawn.append(Diagram(svg(own), opens))
    return drawn


def data(findings: Findings, curve: pd.DataFrame, drawn: list[Diagram]) -> dict[str, Any]:
    record = findings._record
    tree, rows, responses = record.tree, record.tree.rows, record.responses()
    unexplored = findings._chain.unexplored
    rewards = np.array(list(record.rewards.values()))
    # With a metric's references side by side, the compressor sees that they repeat.
    curves = np.moveaxis(record.thumbnails, 0, 2) if responses else np.zeros(0)
    ranges = [
        list(map(views.in_view, record.metrics, response.curves, response.limits))
        for response in responses.values()
    ]
    whole = {
        "parent": tree.parent,
        "event": tree.event,
        "missed": rows["missed"],
        "trial": rows["trial"],
        "unexplored": unexplored.sum(axis=1),
        "unexploredSecond": unexplored[tree.depth == 1],
    }
    real = {
        "probability": findings._solution.probability,
        "severity": rows["severity"],
        "missedAfter": rows["missed_after"],
        "failingShare": rows["failing_share"],
        "values": rows["values"].T,
        "limits": rows["limits"].T,
        "rewardValues": rewards,
        "curves": curves,
        "ranges": ranges,
        "hours": curve.index,
        "lower": curve["unreliability_lower"],
        "upper": curve["unreliability_upper"],
    }
    return {
        "name": record.name,
        "argument": record.source.argument,
        "events": [[event.component, event.mode] for event in tree.events],
        "metrics": [metric._asdict() for metric in record.metrics],
        "rewards": list(record.rewards),
        "levels": list(record.performance_levels.items()),
        "trials": [[time, str(seed)] for time, seed in record.settings.trials],
        "window": record.settings.window,
        "responses": list(responses),
        "logarithmic": views.far_apart(*findings.unreliability),
        "opens": [diagram.opens for diagram in drawn],
        "whole": {name: _packed(column, "<i4") for name, column in whole.items()},
        "real": {name: _packed(column, "<f8") for name, column in real.items()},
    }


def _packed(array: ArrayLike, kind: str) -> str:
    """Every bit is kept, so the page shows the numbers of the tables, NaN and infinity included."""
    return base64.b64encode(
        zlib.compress(np.ascontiguousarray(array, kind).ravel().data, 1)
    ).decode()
