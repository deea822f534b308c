"""A block made again with other parameters, so that all that derives from them follows."""

import functools
import inspect
from collections.abc import Mapping

from inpresto.core.errors import InputError, nearest
from inpresto.files.fingerprint import fingerprint
from inpresto.model.block import Block


def rebuilt(block: Block, parameters: Mapping[str, object]) -> Block:
    """A parameter is an argument of the block's constructor, or a plain attribute of its class."""
    kind = type(block)
    args, keywords = block._arguments
    signature = inspect.signature(kind.__init__)
    call = signature.bind(None, *args, **keywords)
    call.apply_defaults()
    named = [
        p.name
        for p in signature.parameters.values()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ][1:]
    attributes = [
        name
        for name in dir(kind)
        if name not in vars(block)
        and not name.startswith("_")
        and not hasattr(inspect.getattr_static(kind, name), "__get__")
    ]
    for name in parameters:
        if name not in (*named, *attributes):
            raise InputError(
                f"the block has no parameter {name!r}; that is an argument of its constructor or "
                f"an attribute of its class. {nearest(name, [*named, *attributes])}"
            )
    _check_unaltered(block, kind(*args, **keywords))
    call.arguments.update({name: parameters[name] for name in parameters if name in named})
    overrides = {name: value for name, value in parameters.items() if name not in named}
    if overrides:
        kind = type(kind.__name__, (kind,), overrides)
    return kind(*call.args[1:], **call.kwargs)


def _check_unaltered(block: Block, fresh: Block) -> None:
    for name, value in vars(block).items():
        cached = isinstance(getattr(type(block), name, None), functools.cached_property)
        other = vars(fresh).get(name)
        if not cached and value is not other and fingerprint(value) != fingerprint(other):
            raise InputError(
                f"the block's {name!r} was altered after it was made, so it cannot be made again "
                "with new parameters. Pass that to its constructor, or use failures.Replaced."
            )
