"""Grow the tree of failure sequences: which to simulate, where, and with what record."""
