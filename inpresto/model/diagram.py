"""Block diagrams, wired by name."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from inpresto.core.errors import InputError, checked_name, listed, nearest
from inpresto.core.rates import Rate, checked_rate
from inpresto.drawing.sketch import Box, Sketch, caption
from inpresto.model.block import Block
from inpresto.model.mode import Mode, Substitution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _distinct(names: Sequence[str], what: str) -> None:
    for index, name in enumerate(names):
        if checked_name(name, f"one of the {what}") in names[:index]:
            raise InputError(f"Two of the {what} are called {name!r}. Give each its own name.")


@dataclass(frozen=True)
class Part:
    """A block or subsystem in its place: `inputs` has a signal name for each of its ports."""

    name: str
    block: "Block | Subsystem"
    inputs: tuple[str, ...]
    modes: tuple[Mode, ...]
    group: str = ""

    @property
    def signals(self) -> list[str]:
        """The name of the signal at each output."""
        ports = list(self.block.outputs)
        return [self.name] if len(ports) == 1 else [f"{self.name}.{port}" for port in ports]

    def box(self) -> Box:
        inner = self.block._sketch() if isinstance(self.block, Subsystem) else None
        return {
            "name": self.name,
            "kind": inner["name"] if inner else type(self.block).__name__,
            "caption": caption(self.block),
            "inputs": dict(zip(self.block.inputs, self.inputs, strict=True)),
            "outputs": dict(zip(self.block.outputs, self.signals, strict=True)),
            "modes": [mode._name for mode in self.modes],
            "follows": [mode._follows for mode in self.modes if mode._follows is not None],
            "inner": inner,
        }


@dataclass(frozen=True)
class CommonCause:
    name: str
    mode: str
    effects: tuple[str, ...]
    rate: Rate


class Model:
    """A block diagram. Blocks are wired by name, so they may be added in any order.

    A block with one output is its own signal; otherwise write ``"block.port"``.

    Examples
    --------
    >>> from inpresto import blocks, failures
    >>> model = Model("loop")
    >>> model.add("setpoint", blocks.Constant(1.0))
    >>> model.add("error", blocks.Sum("+-"), inputs=["setpoint", "plant"])
    >>> model.add("plant", blocks.Lag(2.0), inputs=["error"], modes=[failures.Stuck(rate=1e-6)])
    >>> model
    <Model 'loop': 3 blocks, 1 with failure modes>
    """

    def __init__(self, name: str) -> None:
        self.name = checked_name(name, "the model")
        self._parts: dict[str, Part] = {}
        self._causes: list[CommonCause] = []

    def add(
        self,
        name: str,
        block: "Block | Subsystem",
        inputs: Sequence[str] | Mapping[str, str] = (),
        modes: Sequence[Mode] = (),
        *,
        group: str = "",
    ) -> None:
        """Add a block, or a copy of a subsystem.

        Parameters
        ----------
        name : str
            Unique in this diagram.
        block : Block or Subsystem
        inputs : sequence or mapping of str
            The signal for each input port: in order, or by the port's name.
        modes : sequence of failures.Mode
            The ways in which it fails. With any, it is a *component*.
        group : str, optional
            The kind of component, such as "sensor", under which comparisons count its failures.
            By default, that of the subsystem that holds it.
        """
        if checked_name(name, "a block") in self._parts:
            raise InputError(f"{self.name!r} already has a block {name!r}. Rename one of them.")
        if isinstance(block, Subsystem):
            block = block._snapshot()
        elif not isinstance(block, Block):
            raise InputError(
                f"{name!r} was given {block!r}, which is not a block. Give one such as "
                "blocks.Gain(2.0). Wrap a linear python-control system in blocks.Linear, and "
                "give nonlinear equations to blocks.Nonlinear."
            )
        for side, ports in (("inputs", block.inputs), ("outputs", block.outputs)):
            if not isinstance(ports, list | tuple | dict):
                raise InputError(f"The {side} of {name!r} are {ports!r}. Give a list of names.")
            _distinct(list(ports), f"{side} of {name!r}")
        group = group and checked_name(group, f"the group of {name!r}")
        signals = _wired(name, block.inputs, inputs)
        part = Part(name, block, signals, tuple(listed(modes, Mode)), group)
        _check_modes(part)
        self._parts[name] = part

    def add_common_cause(
        self, name: str, effects: Sequence[str], *, rate: Rate, mode: str = "common-cause"
    ) -> None:
        """Add an event that puts several components into modes at once.

        It happens at most once, counts as one failure, and is written ``name:mode``.

        Parameters
        ----------
        effects : sequence of str
            Each is ``"component:mode"``. It overrides any mode that the component is in.
        rate : float, Weibull or callable
            Per hour.
        """
        label = f"{checked_name(name, 'a common cause')}:{checked_name(mode, 'its mode')}"
        if not (effects := listed(effects, str)):
            raise InputError(f"The common cause {name!r} has no effects. List 'component:mode's.")
        self._causes.append(CommonCause(name, mode, tuple(effects), checked_rate(rate, label)))

    def plot(self) -> "Figure":
        """Draw the diagram."""
        from inpresto.drawing import figure

        return figure(self._sketch())

    def _repr_svg_(self) -> str:
        from inpresto.drawing import svg

        return svg(self._sketch())

    def _sketch(self) -> Sketch:
        return {
            "name": self.name,
            "inputs": list(getattr(self, "inputs", ())),
            "outputs": dict(getattr(self, "outputs", {})),
            "blocks": [part.box() for part in self._parts.values()],
        }

    def _snapshot(self) -> Any:
        snapshot = copy.copy(self)
        snapshot._parts, snapshot._causes = dict(self._parts), list(self._causes)
        return snapshot

    def __repr__(self) -> str:
        failing = sum(bool(part.modes) for part in self._parts.values())
        return (
            f"<{type(self).__name__} {self.name!r}: {len(self._parts)} blocks, "
            f"{failing} with failure modes>"
        )


class Subsystem(Model):
    """A diagram with ports, to be added to other diagrams any number of times.

    What is inside an instance ``unit`` is known outside as ``"unit/inner"``.

    Parameters
    ----------
    inputs : sequence of str
        The input ports. Inside, each is a signal.
    outputs : sequence or mapping of str
        The inner signals that are outputs, or a mapping from port to inner signal.
    """

    def __init__(
        self, name: str, *, inputs: Sequence[str] = (), outputs: Sequence[str] | Mapping[str, str]
    ) -> None:
        super().__init__(name)
        self.inputs = tuple(listed(inputs, str))
        if not isinstance(outputs, Mapping):
            outputs = {signal: signal for signal in listed(outputs, str)}
        self.outputs = dict(outputs)


def _wired(
    name: str, ports: Sequence[str], inputs: Sequence[str] | Mapping[str, str]
) -> tuple[str, ...]:
    if isinstance(inputs, Mapping):
        for port in inputs:
            if port not in ports:
                raise InputError(f"{name!r} has no input {port!r}. {nearest(port, ports)}")
        inputs = [inputs[port] for port in ports if port in inputs]
    signals = tuple(listed(inputs, str))
    if len(signals) != len(ports):
        raise InputError(
            f"{name!r} takes {len(ports)} input(s) ({', '.join(ports) or 'none'}) but was given "
            f"{len(signals)}. Give a signal for each."
        )
    for signal in signals:
        if not isinstance(signal, str):
            raise InputError(
                f"An input of {name!r} is {signal!r}. Give a signal's name; "
                "for a number, add a blocks.Constant."
            )
    return signals


def _check_modes(part: Part) -> None:
    for mode in part.modes:
        if not isinstance(mode, Mode):
            raise InputError(
                f"{part.name!r} was given the mode {mode!r}. "
                "Give one such as failures.Omission(rate=1e-6)."
            )
    names = [mode._name for mode in part.modes]
    _distinct(names, f"modes of {part.name!r}")
    for mode in part.modes:
        label = f"{part.name}:{mode._name}"
        if mode.rate is not None:
            checked_rate(mode.rate, label)
        others = [name for name in names if name != mode._name]
        for origin, rate in mode.after.items():
            if origin not in others:
                raise InputError(
                    f"{label} comes after {origin!r}, which is not another mode of "
                    f"{part.name!r}. {nearest(origin, others)}"
                )
            checked_rate(rate, f"{label} after {origin}")
        if mode.ports is not None and not mode.ports:
            raise InputError(f"{label} acts on no port. Name some, or leave out `ports`.")
        for port in listed(mode.ports or (), str):
            if port not in part.block.outputs:
                raise InputError(
                    f"{label} acts on {port!r}, which is not an output. "
                    f"{nearest(port, part.block.outputs)}"
                )
        if isinstance(mode, Substitution):
            if isinstance(part.block, Subsystem):
                raise InputError(f"{label} changes a subsystem. Attach it to a block inside.")
            if mode.ports is not None:
                raise InputError(f"{label} changes the whole block. Remove `ports`.")
