"""Stand-ins for numbers and arrays, which record the arithmetic that is done on them.

Importing them from here makes sure that their rules are in place.
"""

from inpresto.compiler.symbolic import algebra, calling, functions, indexing, statistics, ufuncs  # noqa: F401
from inpresto.compiler.symbolic.values import Symbol, Vector, node_of, vector

__all__ = ["Symbol", "Vector", "node_of", "vector"]
