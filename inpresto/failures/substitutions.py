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
    """

    parameters: Mapping[str, object]

    @property
    def _must_differ(self) -> bool:
        return True

    def _variant(self, healthy: Block) -> Block:
        return healthy._changed(self.parameters) or rebuilt(healthy, self.parameters)
