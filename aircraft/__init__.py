"""The lateral-directional flight control of a fighter, in three architectures."""

# Before any module of this package, so that a user's own copies of them win.
import inpresto  # noqa: F401
