"""The `inpresto` command. Exit status: 0 on success, 2 for bad input, 130 if interrupted."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from typing import NoReturn

from inpresto.cli import terminal, tuning


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    with terminal.expendable():
        try:
            sys.exit(_status(arguments))
        except KeyboardInterrupt:
            sys.exit(terminal.INTERRUPTED)


def _status(arguments: Sequence[str] | None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    # A program that gives the arguments itself may have more to do, so its process is left alone.
    with terminal.quitting_at_once(), tuning.starting() if arguments is None else nullcontext():
        from inpresto.cli import display, errors
        from inpresto.cli.app import app

    # --debug may stand anywhere, since it is usually added to the end of a command that failed.
    options = words[: words.index("--")] if "--" in words else words
    words = [word for word in options if word != "--debug"] + words[len(options) :]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: display.note(f"Warning: {message}")
            app(words, prog_name="inpresto")
    except Exception as error:
        return errors.report(error, debug="--debug" in options)
    return 0
