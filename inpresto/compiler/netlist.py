"""A diagram made flat: subsystems opened, names resolved, and failure modes turned into wiring."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from inpresto.compiler import switching
from inpresto.core.errors import InputError, listed, nearest
from inpresto.core.events import Event, Events
from inpresto.core.rates import Rate
from inpresto.model.block import Block
from inpresto.model.diagram import CommonCause, Model, Part, Subsystem
from inpresto.model.mode import Mode, Substitution
from inpresto.model.stepper import Stepper

# Signals that users never name start with a control character, which their names cannot hold.
_HIDDEN = "\0"


@dataclass(frozen=True)
class Element:
    """A stepper wired in. `block` is its name to the user, and `stream` keys its noise.

    `changes` numbers and names the modes that change its parameters. Its last input is the mode.
    """

    block: str
    stream: str
    stepper: Stepper
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    changes: tuple[tuple[int, str], ...] = ()


@dataclass
class Netlist:
    """`selectors` has a signal a component, which carries the number of its present mode.

    `one_off` gives the time of the last edge of each manoeuvre that does not repeat.
    """

    step: float
    elements: list[Element] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)
    components: dict[str, tuple[Mode, ...]] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    one_off: dict[str, float] = field(default_factory=dict)
    selectors: list[str] = field(default_factory=list)
    causes: list[tuple[str, CommonCause]] = field(default_factory=list)

    def events(self) -> tuple[Events, list[Rate]]:
        """Every transition that the system can take, and the rate of each."""
        modes = {name: [mode._name for mode in own] for name, own in self.components.items()}
        pairs = {f"{name}:{mode}": (name, mode) for name in modes for mode in modes[name]}
        rated: list[tuple[Event, Rate]] = []
        for name, own in self.components.items():
            for mode in own:
                ways = ({} if mode.rate is None else {"": mode.rate}) | dict(mode.after)
                rated += [(Event(name, mode._name, origin), rate) for origin, rate in ways.items()]
        for prefix, cause in self.causes:
            name = prefix + cause.name
            for effect in cause.effects:
                if prefix + effect not in pairs:
                    raise InputError(
                        f"The common cause {name!r} sets {effect!r}, which is not a failure "
                        f"mode. {nearest(prefix + effect, pairs)}"
                    )
            effects = tuple(pairs[prefix + effect] for effect in cause.effects)
            if len(dict(effects)) < len(effects):
                raise InputError(f"The common cause {name!r} lists a component twice. Keep one.")
            rated.append((Event(name, cause.mode, effects=effects), cause.rate))
        _check_events([event for event, _ in rated], pairs)
        rates = [rate if callable(rate) else float(rate) for _, rate in rated]
        return Events(modes, [event for event, _ in rated]), rates


def _check_events(events: list[Event], pairs: dict[str, tuple[str, str]]) -> None:
    seen = set()
    for event in events:
        if (event.label, event.origin) in seen or (event.effects and event.label in pairs):
            raise InputError(f"Two failures are both written {event.label!r}. Rename one.")
        seen.add((event.label, event.origin))
    reached = {pair for e in events for pair in e.effects or [(e.component, e.mode)]}
    for label, pair in pairs.items():
        if pair not in reached:
            raise InputError(
                f"Nothing leads to {label}. Give it a `rate`, an `after`, or a common cause."
            )


def flatten(model: Model, step: float) -> Netlist:
    netlist = Netlist(step)
    _open(netlist, model, _Scope("", {}, ""))
    if len(set(netlist.signals)) < len(netlist.signals):
        twice = next(name for name in netlist.signals if netlist.signals.count(name) > 1)
        raise InputError(f"Two signals are both called {twice!r}. Rename one of their blocks.")
    return netlist


@contextmanager
def about(block: str) -> Iterator[None]:
    """Name the block in any complaint about its equations or timing."""
    try:
        yield
    except InputError as error:
        error.args = (f"In block {block!r}: {error}",)
        raise


def _natural(name: str) -> tuple[list[str], str]:
    """Sort sensor2 before sensor10. Sorting makes the order of adding blocks irrelevant."""
    return [p.zfill(20) if p.isdigit() else p.casefold() for p in re.split(r"(\d+)", name)], name


@dataclass(frozen=True)
class _Scope:
    """The signals that the blocks of one diagram can name."""

    prefix: str
    signals: dict[str, str]
    group: str

    def resolve(self, signal: str, reader: str) -> str:
        if signal in self.signals:
            return self.signals[signal]
        ports = [name for name in self.signals if name.startswith(f"{signal}.")]
        hint = f"Name an output: {', '.join(ports)}." if ports else nearest(signal, self.signals)
        raise InputError(f"{reader!r} reads {signal!r}, which is not a signal. {hint}")


def _open(netlist: Netlist, diagram: Model, scope: _Scope) -> None:
    """Place a diagram's parts. `scope` starts with its input ports, and gains its signals."""
    parts = sorted(diagram._parts.values(), key=lambda part: _natural(part.name))
    prefix, ports = scope.prefix, set(scope.signals)
    for part in parts:
        for signal in part.signals:
            if signal in ports:
                raise InputError(
                    f"{prefix + signal!r} is both a block and an input port. Rename one of them."
                )
            scope.signals[signal] = prefix + signal
    spelt_out = {
        f"{part.name}.{port}": prefix + signal
        for part in parts
        for port, signal in zip(part.block.outputs, part.signals, strict=True)
    }
    for part in parts:
        for signal in set(part.inputs) & spelt_out.keys():
            scope.signals.setdefault(signal, spelt_out[signal])
    for part in parts:
        _place(netlist, part, scope)
    causes = sorted(diagram._causes, key=lambda cause: _natural(f"{cause.name}:{cause.mode}"))
    netlist.causes += [(prefix, cause) for cause in causes]


def _place(netlist: Netlist, part: Part, scope: _Scope) -> None:
    name, group = scope.prefix + part.name, part.group or scope.group
    inputs = tuple(scope.resolve(signal, name) for signal in part.inputs)
    delivered = tuple(scope.prefix + signal for signal in part.signals)
    healthy = tuple(_HIDDEN + signal for signal in delivered) if part.modes else delivered
    netlist.signals += delivered
    if part.modes:
        if name in netlist.components:
            raise InputError(f"Two components are both called {name!r}. Rename one.")
        netlist.components[name], netlist.groups[name] = part.modes, group
        netlist.selectors.append(_selector(name))
    if isinstance(part.block, Subsystem):
        inner = _Scope(f"{name}/", dict(zip(part.block.inputs, inputs, strict=True)), group)
        _open(netlist, part.block, inner)
        sources = tuple(inner.resolve(signal, name) for signal in part.block.outputs.values())
        netlist.elements.append(Element(name, name, switching.THROUGH, sources, healthy))
    else:
        if part.block._once_until:
            netlist.one_off[name] = part.block._once_until
        with about(name):
            stepper, extra = _with_variants(part.block, part.modes, netlist.step)
        wires = (*inputs, _selector(name)) if extra else inputs
        changes = tuple(
            (n, m._name)
            for n, m in enumerate(part.modes, 1)
            if isinstance(m, Substitution) and m._must_differ
        )
        netlist.elements.append(Element(name, name, stepper, wires, healthy, changes))
    if part.modes:
        for port, *signals in zip(part.block.outputs, healthy, delivered, strict=True):
            _fail_port(netlist, part, scope, port, *signals)


def _selector(component: str) -> str:
    return f"{_HIDDEN}{_HIDDEN}{component}"


def _with_variants(block: Block, modes: Sequence[Mode], step: float) -> tuple[Stepper, bool]:
    """The block's stepper, and whether it needs the mode's number as a last input."""
    variants = {}
    for number, mode in enumerate(modes, start=1):
        if isinstance(mode, Substitution):
            other = mode._variant(block)
            if (len(other.inputs), len(other.outputs)) != (len(block.inputs), len(block.outputs)):
                raise InputError(
                    f"mode {mode._name!r} has other ports than the block. Give it as many."
                )
            variants[number] = switching.Variant(mode._name, other._stepper(step), mode._standby)
    stepper = block._stepper(step)
    return (switching.varied(stepper, variants) if variants else stepper), bool(variants)


def _fail_port(
    netlist: Netlist, part: Part, scope: _Scope, port: str, healthy: str, delivered: str
) -> None:
    """Put each mode's effect beside one output, and a selector after them."""
    name = scope.prefix + part.name
    effects = {}
    for number, mode in enumerate(part.modes, start=1):
        if isinstance(mode, Substitution) or port not in listed(mode.ports or port, str):
            continue
        label = f"{name}:{mode._name}"
        followed = healthy if mode._follows is None else scope.resolve(mode._follows, label)
        with about(label):
            stepper = switching.tapped(mode._stepper(netlist.step), number)
        effects[number] = f"{healthy}{_HIDDEN}{number}"
        taps = (healthy, delivered, _selector(name), followed)
        stream = f"{label}{_HIDDEN}{port}"
        netlist.elements.append(Element(label, stream, stepper, taps, (effects[number],)))
    inputs = (_selector(name), healthy, *effects.values())
    netlist.elements.append(Element(name, name, switching.selector(effects), inputs, (delivered,)))
