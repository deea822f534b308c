"""Runnable studies. The command line finds them through entry points."""

# Before any module of this package, so that a user's own copies of them win.
import inpresto  # noqa: F401
