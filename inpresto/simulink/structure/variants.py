"""Choices that are made before a model runs: variants, and the arguments of a referenced model."""

from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.operators import is_true
from inpresto.simulink.matlab.values import Struct, Unknown, Value, items_of, text_of
from inpresto.simulink.reading.document import Block
from inpresto.simulink.structure.node import Link, Node, UnsupportedError, plain
from inpresto.simulink.structure.ports import INPORTS, of_kind, outputs_of
from inpresto.simulink.structure.workspace import Workspace


def _active(node: Node, controls: list[str]) -> int:
    parameters = node.parameters
    label = parameters.get("OverrideUsingVariant", "")
    if parameters.get("VariantControlMode", "").lower() == "label":
        label = parameters.get("LabelModeActiveChoice") or label

    def holds(control: str) -> bool:
        if label:
            return control == label
        if control in ("(sim)", "(codegen)", "(default)") or control.lstrip()[:1] in ("%", ""):
            return control == "(sim)"
        value = node.workspace.value(control)
        if isinstance(value, Struct) and "Condition" in value.fields:
            value = node.workspace.value(text_of(value.fields["Condition"]))
        return bool(is_true(value))

    chosen = [number for number, control in enumerate(controls) if holds(control)]
    chosen = chosen or [n for n, control in enumerate(controls) if control == "(default)"]
    if len(chosen) != 1:
        raise UnsupportedError(f"{len(chosen)} of its variants are active, and one must be")
    return chosen[0]


def active_choice(node: Node) -> Block:
    choices = [
        block
        for block in (node.block.system or {}).values()
        if "VariantControl" in block.parameters
        and not block.kind.endswith(("port", "Port"))
        and block.parameters.get("Commented", "off") == "off"
    ]
    if any(block.kind.endswith("Port") for block in (node.block.system or {}).values()):
        raise UnsupportedError("a variant subsystem with a control port is not supported")
    return choices[_active(node, [block.parameters["VariantControl"] for block in choices])]


def active_model(node: Node) -> str:
    return list(node.block.variants.values())[_active(node, list(node.block.variants))]


def wire_by_name(system: Node, choice: Block) -> None:
    """Inside a variant subsystem there are no lines: ports meet those of the same name."""
    inner = system.children[plain(choice.name)]
    if inner.kind != "SubSystem":
        inside = Node("", "", system, choice, system.workspace, system.settings)
        for block in (inner.block.system or {}).values():
            inside.adopt(block.name, block.kind, block)
    else:
        inside = inner
    inports = {port.name: port for port in of_kind(system, *INPORTS)}
    outports = {port.name: port for port in of_kind(system, "Outport")}
    for port in of_kind(inside, "Inport"):
        if port.name not in inports:
            raise UnsupportedError(f"its variant has the input {port.name!r}, and it has not")
        if inside is not inner:
            inner.inputs[int(port.parameters["Port"]) - 1] = Link(inports[port.name])
        for twin in of_kind(inside, *INPORTS):
            if twin.parameters.get("Port") == port.parameters.get("Port"):
                twin.inputs = {0: Link(inports[port.name])}
    for number, port in outputs_of(inside).items():
        if port.name not in outports:
            raise UnsupportedError(f"its variant has the output {port.name!r}, and it has not")
        outports[port.name].inputs = {0: Link(port) if inside is inner else Link(inner, number - 1)}
    if inside is not inner and not inside.children:
        for port in outports.values():
            port.inputs = {0: Link(inner)}
        inner.problem = inner.problem or UnsupportedError("its ports are not known")


def arguments(node: Node, outer: Workspace) -> dict[str, Value]:
    """The values that a Model block gives to the arguments of its model."""
    parameters = node.parameters
    if "InstanceParameters" in parameters and parameters["InstanceParameters"].strip("[] "):
        raise UnsupportedError("its instance parameters are not supported")
    names = parameters.get("ParameterArgumentNames", "").replace(",", "\n").split()
    text = parameters.get("ParameterArgumentValues", "").strip()
    if not text:
        return {}
    try:
        values = items_of(outer.value("{" + text.replace("\n", ",") + "}"))
    except MatlabError as error:
        values = [Unknown(error)] * len(names)
    if len(values) != len(names):
        raise UnsupportedError("its model arguments cannot be matched with their values")
    return dict(zip(names, values, strict=True))
