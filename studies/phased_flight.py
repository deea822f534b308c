"""The EDCa fighter through a cruise and an approach. The approach limits are illustrative.

Near the ground the aircraft must hold its attitude far more tightly, so a failure that is carried
through the cruise can be fatal on entering the approach.
"""

from collections.abc import Mapping

from aircraft.architectures import enhanced_dual_channel
from inpresto import Mission
from studies._flight import flight_study

APPROACH_LIMITS = {"beta": 0.05, "p": 0.15, "r": 0.15, "phi": 0.05}


def accomplishment(phases: Mapping[str, str]) -> str:
    if phases["cruise"] == "failed":
        return "lost in cruise"
    if phases["approach"] == "failed":
        return "lost on approach"
    return "landed" if phases["approach"] == "nominal" else "landed, degraded"


_aircraft = enhanced_dual_channel()
performability = Mission(
    "phased flight",
    {
        "cruise": flight_study(_aircraft, hours=2.0),
        "approach": flight_study(_aircraft, APPROACH_LIMITS, hours=0.25),
    },
    accomplishment,
)
