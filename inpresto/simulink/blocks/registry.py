"""The table of block types. A block of Simulink's own libraries is known as "[its mask type]"."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class Translator(NamedTuple):
    """`alike` lists the inputs that have the output's size and type, unless they are scalars.

    It tells what a block upstream must be, if that block leaves it open. None stands for all.
    """

    function: Callable[..., Any]
    alike: tuple[int, ...] | None


TRANSLATORS: dict[str, Translator] = {}


def translates(*kinds: str, alike: tuple[int, ...] | None = ()) -> Callable[[F], F]:
    def register(function: F) -> F:
        TRANSLATORS.update(dict.fromkeys(kinds, Translator(function, alike)))
        return function

    return register
