"""Continuous-time Markov chains with named states, repair and rewards.

Rates are per hour and times are in hours. Small probabilities keep their relative accuracy.
"""

from inpresto.markov.chain import Chain

__all__ = ["Chain"]
