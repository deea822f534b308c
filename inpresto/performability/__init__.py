"""Performability: the probability of each level of accomplishment of a phased mission.

A `PhasedModel` made of `Phase` objects says how the system and its environment behave. Rules
over its variables, gathered in a `Capability`, say what each trajectory accomplishes. An
`Analysis` joins the two. `SystemEffectiveness` is the A D C model. Both evaluate to a
`Performability`.
"""

from inpresto.performability.adc import Component, Measure, SystemEffectiveness
from inpresto.performability.analysis import Analysis
from inpresto.performability.capability import Capability
from inpresto.performability.model import PhasedModel
from inpresto.performability.phase import Phase
from inpresto.performability.result import Performability
from inpresto.performability.rules import Rule, Variable, all_of, any_of, cases, combine
from inpresto.performability.sets import TrajectorySet

__all__ = [
    "Analysis",
    "Capability",
    "Component",
    "Measure",
    "Performability",
    "Phase",
    "PhasedModel",
    "Rule",
    "SystemEffectiveness",
    "TrajectorySet",
    "Variable",
    "all_of",
    "any_of",
    "cases",
    "combine",
]
