"""The tree that the parser builds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

_node = dataclass(frozen=True, slots=True)


@_node
class Number:
    value: complex


@_node
class Text:
    value: str
    string: bool = False


@_node
class Name:
    """Also ``end`` and ``:`` in an index, and ``~`` for an output that is not wanted."""

    name: str


@_node
class Operation:
    operator: str
    operands: tuple["Expression", ...]


@_node
class Chain:
    """Operators of equal rank, applied from the left. It is flat, so a long sum is not deep."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]


@_node
class Matrix:
    rows: tuple[tuple["Expression", ...], ...]
    cell: bool


@_node
class Access:
    """A name or value and what follows it: ``(`` or ``{`` with indices, or ``.`` with a field."""

    base: "Expression"
    steps: tuple[tuple[str, tuple["Expression", ...]], ...]


@_node
class Lambda:
    """``@(parameters) body``, or ``@body`` if there are no parameters at all."""

    parameters: tuple[str, ...] | None
    body: "Expression"


@_node
class Unreadable:
    why: str


Expression: TypeAlias = Number | Text | Name | Operation | Chain | Matrix | Access | Lambda | Unreadable
Body: TypeAlias = tuple["Statement", ...]


@_node
class Assign:
    """With no targets, an expression or a command on its own."""

    line: int
    targets: tuple[Expression, ...]
    value: Expression


@_node
class If:
    """With a `subject` it is a switch. The condition of ``else`` or ``otherwise`` is None."""

    line: int
    subject: Expression | None
    branches: tuple[tuple[Expression | None, Body], ...]


@_node
class Loop:
    """A for loop over `values`, or with no `variable` a while loop on them."""

    line: int
    variable: str | None
    values: Expression
    body: Body


@_node
class Try:
    line: int
    body: Body
    rescue: Body


@_node
class Word:
    """break, continue or return; or global or persistent, with `names`."""

    line: int
    word: str
    names: tuple[str, ...] = ()


Statement: TypeAlias = Assign | If | Loop | Try | Word


@_node
class Function:
    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    body: Body


@_node
class Program:
    """A file or other text. `origin` names it in errors. An enumeration has only `members`."""

    origin: str
    body: Body
    functions: dict[str, Function]
    members: dict[str, int] | None = None


def statements(body: Body) -> Iterator[Statement]:
    for statement in body:
        yield statement
        match statement:
            case If(branches=branches):
                for _, inner in branches:
                    yield from statements(inner)
            case Loop(body=inner):
                yield from statements(inner)
            case Try(body=inner, rescue=rescue):
                yield from statements(inner + rescue)
