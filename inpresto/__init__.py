"""Reliability and performability of fault-tolerant control systems."""
