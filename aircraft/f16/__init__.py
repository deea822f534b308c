"""A nonlinear F-16 with six degrees of freedom. Units are ft, slug, s, and rates per hour.

The states are in radians, and the surfaces in degrees.
"""
