"""A data dictionary (.sldd): a zip whose XML holds variables."""

from xml.etree.ElementTree import Element

from inpresto.simulink.reading.package import Package, unzipped
from inpresto.simulink.reading.tree import DamagedError


def entries(data: bytes) -> tuple[dict[str, Element], list[str]]:
    """The XML of each entry's value, and the names of the dictionaries that it refers to."""
    if not data.startswith(b"PK"):
        raise DamagedError("only a compressed dictionary is read, and this one is text")
    archive, values, others = Package(unzipped(data)), {}, []
    for name in sorted(part for part in archive.parts if part.startswith("data/chunk")):
        for item in archive.xml(name):
            parts = {part.get("Name"): part for part in item}
            if item.get("Class") == "DD.ENTRY" and {"Name", "Value"} <= parts.keys():
                values[parts["Name"].text or ""] = parts["Value"]
            elif "Subdictionary" in parts:
                others.append(parts["Subdictionary"].text or "")
    return values, others
