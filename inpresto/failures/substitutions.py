"""Failure modes that change the component's equations."""

from collections.abc import Mapping
from dataclasses import dataclass

from inpresto.core.errors import InputError
from inpresto.failures.rebuild import rebuilt
from inpresto.model.block import Block
from inpresto.model.mode import Substitution


@dataclass(frozen=True)
class Replaced(Substitution):
    """The component behaves as another `block` with as many inputs and outputs.

    The new block goes on from the component's states, so it needs the same ones. With `standby`
    it has its own instead, and runs unseen on the same inputs from time zero.

    Examples
    --------
    >>> from inpresto import Model, Study, blocks, metrics
    >>> other = Replaced(blocks.Constant(2.0), rate=1e-6)
    >>> model = Model("example")
    >>> model.add("y", blocks.Constant(4.0), modes=[other])
    >>> study = Study(model, metrics.Peak("y", 9), mission_hours=1, window=3, inject_at=2, step=1)
    >>> study.simulate("y:replaced").signals["y"].round(3).tolist()
    [4.0, 4.0, 2.0, 2.0]
    """

    block: Block
    standby: bool = False

    @property
    def _standby(self) -> bool:
        return self.standby

    def _variant(self, healthy: Block) -> Block:
        if not isinstance(self.block, Block):
            raise InputError(f"Replaced needs a block, not {self.block!r}.")
        return self.block


@dataclass(frozen=True)
class Changed(Substitution):
    """Some `parameters` of the block take new values, as in ``Changed({"gain": 2.0})``.

    A parameter is an argument of the block's constructor, or an attribute of its class. The states
    go on from where they were.

    Examples
    --------
    >>> from inpresto import Model, Study, blocks, metrics
    >>> model = Model("example")
    >>> model.add("y", blocks.Constant(4.0), modes=[Changed({"value": 2.0}, rate=1e-6)])
    >>> study = Study(model, metrics.Peak("y", 9), mission_hours=1, window=3, inject_at=2, step=1)
    >>> study.simulate("y:changed").signals["y"].round(3).tolist()
    [4.0, 4.0, 2.0, 2.0]
    """

    parameters: Mapping[str, object]

    @property
    def _must_differ(self) -> bool:
        return True

    def _variant(self, healthy: Block) -> Block:
        return healthy._changed(self.parameters) or rebuilt(healthy, self.parameters)
