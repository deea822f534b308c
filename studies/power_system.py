"""Fuel use of a generator, solar array and battery over 48 hours, as A D C.

The figures are from Colver and Dennie, "A Model for Evaluating Effectiveness of Modular
Systems" (2014), whose own result is the product form of type 3.
"""

from inpresto.performability import Component, Measure, SystemEffectiveness

COMPONENTS = [
    Component("generator", uptime=500, downtime=20, failure_rate=0.004, repair_rate=0.5),
    Component("solar", uptime=500, downtime=10, failure_rate=0.01, repair_rate=0.5),
    Component("battery", uptime=500, downtime=2, failure_rate=0.002, repair_rate=0.05),
]

# A digit for each component in order, 1 if it works. Only the generator burns fuel.
FUEL = {"111": 2.7, "101": 4.5, "110": 6.1, "100": 8.2, "011": 0, "001": 0, "010": 0, "000": 0}

performability = SystemEffectiveness(
    COMPONENTS,
    [Measure("fuel (gal/day)", FUEL)],
    hours=48,
    title="A modular power system over 48 hours",
)
