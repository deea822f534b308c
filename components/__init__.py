"""Avionics parts, built from inpresto's public blocks. Units are rad, s, A, and rates per hour.

The figures are those of Domínguez-García, Kassakian, Schindall and Zinchuk;
docs/flight-control.md lists where this model departs from theirs.
"""

# Before any module of this package, so that a user's own copies of them win.
import inpresto  # noqa: F401
