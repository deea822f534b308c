"""Frozen dataclasses that keep their fields in a checked form."""


def normalise(frozen: object, **fields: object) -> None:
    """From `__post_init__`, replace fields by their checked forms, or name a block's ports."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
