"""An exception as a message for the user."""

import traceback

from inpresto.cli import display
from inpresto.core.errors import InputError
from inpresto.files.sources import is_users_file


def _users_line(error: BaseException | None) -> str:
    """The innermost line of the user's own code that led to `error`."""
    if error is None:
        return ""
    places = [(f.filename, f.lineno, f.line) for f in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno, error.text))
    lines = [
        f'\n  File "{name}", line {number}\n    {(text or "").strip()}'
        for name, number, text in places
        if is_users_file(name)
    ]
    return _users_line(error.__cause__) or "".join(lines[-1:])


def report(error: Exception, debug: bool) -> int:
    """Say what went wrong, and return the exit status."""
    if debug:
        traceback.print_exception(error)
    line, named = _users_line(error), f"{type(error).__name__}: {error}"
    if isinstance(error, InputError):
        display.error(" ".join([str(error), *getattr(error, "__notes__", ())]) + line)
    elif line:
        display.error(f"Your code raised {named}. Mend this line, or add --debug for more.{line}")
    elif isinstance(error, OSError):
        display.error(f"{error}. Check the path, its permissions and the free space.")
    elif isinstance(error, MemoryError):
        display.error("There is not enough memory. Use a lower --level, or --tolerance.")
    else:
        display.error(f"inpresto failed with {named}. Please report this, with --debug's output.")
        return 1
    return 2
