"""The Stateflow part of a file, which holds the text of MATLAB Function blocks."""

from inpresto.simulink.reading.document import Chart, Datum
from inpresto.simulink.reading.tree import Section


def charts_of(stateflow: Section) -> dict[str, Chart]:
    """Each chart by the path of its block, in which a slash within a name is doubled."""
    sections = list(stateflow.walk())
    members: dict[str, list[Section]] = {}
    for section in sections:
        # A classic file lists everything flat, each with the number of its chart.
        owner = section.values.get("linkNode", "").strip("[]").split()[:1]
        if section.tag == "state":
            owner = [section.values.get("chart", "")]
        if owner:
            members.setdefault(owner[0], []).append(section)
    names = {
        section.values.get("chart"): section.values.get("name", "")
        for section in sections
        if section.tag == "instance"
    }
    charts = {}
    for chart in (section for section in sections if section.tag == "chart"):
        number = chart.values.get("id", "")
        inside = [part for top in [chart, *members.get(number, [])] for part in top.walk()]
        scripts = [part.values["script"] for part in inside if "script" in part.values]
        script = scripts[0] if scripts and chart.values.get("type") == "EML_CHART" else None
        data = tuple(_datum(part) for part in inside if part.tag == "data")
        events = {"events": "on"} if any(part.tag == "event" for part in inside) else {}
        path = names.get(number) or chart.values.get("name", "")
        charts[path] = Chart(script, data, chart.values | events)
    return charts


def _datum(data: Section) -> Datum:
    sizes = [part.values.get("size", "") for part in data.walk() if part.tag == "array"]
    return Datum(
        data.values.get("name", ""),
        data.values.get("scope", ""),
        sizes[0] if sizes else "",
        data.values.get("dataType", ""),
    )
