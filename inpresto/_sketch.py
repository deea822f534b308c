"""A block diagram as plain data: what is drawn, and what a stored run keeps of its model."""

from typing import TypedDict


class Box(TypedDict):
    """`inputs` and `outputs` map each port to its signal. Failure modes read `follows`."""

    name: str
    kind: str
    inputs: dict[str, str]
    outputs: dict[str, str]
    modes: list[str]
    follows: list[str]
    inner: "Sketch | None"


class Sketch(TypedDict):
    """Only a subsystem has `inputs`, which are signals inside it, and `outputs`."""

    name: str
    inputs: list[str]
    outputs: dict[str, str]
    blocks: list[Box]
