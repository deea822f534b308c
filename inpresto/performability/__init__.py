"""Performability: the probability of each level of accomplishment of a phased mission.

A `PhasedModel` made of `Phase` objects says how the system and its environment behave. Rules
over its variables, gathered in a `Capability`, say what each trajectory accomplishes. An
`Analysis` joins the two. `SystemEffectiveness` is the A D C model. Both evaluate to a
`Performability`.
"""

from inpresto.performability._adc import Component, Measure, SystemEffectiveness
from inpresto.performability._analysis import Analysis
from inpresto.performability._capability import Capability
from inpresto.performability._model import PhasedModel
from inpresto.performability._phase import Phase
from inpresto.performability._result import Performability
from inpresto.performability._rules import Rule, Variable, all_of, any_of, cases, combine
from inpresto.performability._sets import TrajectorySet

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
