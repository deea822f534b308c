"""A command outlives its terminal: what cannot be printed is dropped, and results are written."""

import errno
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

INTERRUPTED = 130
# The reader has gone, and knows it. Windows reports a closed pipe as EINVAL.
_GONE = (errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL, errno.ECONNRESET)


class _Expendable:
    """A stream that, once it fails, writes to the null device. Users' own prints pass here too."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> "_Expendable":
        return _Expendable(self._stream.buffer)

    def write(self, text: Any) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def writelines(self, lines: Any) -> None:
        self._attempt(self._stream.writelines, lines)

    def flush(self) -> None:
        if not self._stream.closed:
            self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # Otherwise Python would fail again on what is left in the buffer, as it exits.
            with suppress(OSError), open(os.devnull, "wb") as null:  # noqa: PTH123
                os.dup2(null.fileno(), self._stream.fileno())
            if error.errno not in _GONE and self is not sys.stderr:
                print(f"Warning: Printed output is being lost ({error}).", file=sys.stderr)


@contextmanager
def _handled(name: str, handler: Any) -> Iterator[None]:
    """Handle a signal, if this system has it and nobody else has claimed it."""
    number = getattr(signal, name, None)
    if (
        number is None
        or threading.current_thread() is not threading.main_thread()
        or signal.getsignal(number) not in (signal.SIG_DFL, signal.default_int_handler)
    ):
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def expendable() -> Iterator[None]:
    with _handled("SIGHUP", signal.SIG_IGN), ExitStack() as stack:
        redirects: list[Any] = [redirect_stderr, redirect_stdout]
        for stream, redirect in zip((sys.stderr, sys.stdout), redirects, strict=True):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
            if stream is not None:
                stack.callback(stack.enter_context(redirect(_Expendable(stream))).flush)
        yield


@contextmanager
def quitting_at_once() -> Iterator[None]:
    """For imports, which have nothing to tidy up, and can turn Ctrl-C into an ImportError."""
    with _handled("SIGINT", lambda *_: os._exit(INTERRUPTED)):
        yield
