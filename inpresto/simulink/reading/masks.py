"""The three ways in which files have stored a mask."""

import re

from inpresto.simulink.reading.document import Mask, MaskParameter
from inpresto.simulink.reading.tree import Section


def mask_of(block: Section, defaults: dict[str, str]) -> Mask | None:
    for child in block.children:
        if child.tag == "Mask" or child.role == "MaskObject":
            found = [
                part
                for part in child.walk()
                if part.tag == "MaskParameter"
                or part.kind == "Simulink.MaskParameter"
                or part.values.get("Type") == "Simulink.MaskParameter"
            ]
            entries = [
                e for part in found for e in (part.children if part.tag == "Array" else [part])
            ]
            unique = {entry.values.get("Name", ""): entry for entry in entries}
            return Mask(
                child.values.get("Type", ""),
                tuple(_parameter(entry, defaults) for entry in unique.values()),
                child.values.get("Initialization", ""),
            )
    if block.values.get("MaskVariables") or block.values.get("MaskInitialization"):
        return _from_strings(block.values)
    return Mask(block.values["MaskType"], (), "") if block.values.get("MaskType") else None


def _parameter(entry: Section, defaults: dict[str, str]) -> MaskParameter:
    values = defaults | entry.values
    return MaskParameter(
        values.get("Name", ""),
        values.get("Value", ""),
        values.get("Type", "edit"),
        values.get("Evaluate", "on") == "on",
        tuple(cell for part in entry.walk() for cell in part.cells),
    )


def _from_strings(values: dict[str, str]) -> Mask:
    """Before R2012b: "gain=@1;label=&2;" names the entries of "2|text", and @ evaluates one."""
    texts = values.get("MaskValueString", "").split("|")
    styles = re.findall(r"(\w+)(?:\(((?:[^()]|\([^()]*\))*)\))?", values.get("MaskStyleString", ""))
    pattern, code = r"\b(\w+)\s*=\s*([@&])(\d{1,6})", values.get("MaskInitialization", "")
    parameters = []
    # The oldest masks name their entries in their initialisation.
    for name, sign, number in re.findall(pattern, f"{values.get('MaskVariables', '')};{code}"):
        index = int(number) - 1
        style, options = styles[index] if 0 <= index < len(styles) else ("edit", "")
        text = texts[index] if 0 <= index < len(texts) else ""
        parameters.append(MaskParameter(name, text, style, sign == "@", tuple(options.split("|"))))
    return Mask(values.get("MaskType", ""), tuple(parameters), re.sub(pattern, "", code))
