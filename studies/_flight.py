"""The requirements and settings that the three flight-control studies share."""

from inpresto import Model, Study, metrics

LIMITS = {"beta": 0.15, "p": 0.45, "r": 0.45, "phi": 0.15}
_UNITS = {"beta": "rad", "p": "rad/s", "r": "rad/s", "phi": "rad"}


def flight_study(model: Model, limits: dict[str, float] = LIMITS, hours: float = 500) -> Study:
    """The aircraft must stay near the failure-free one through a rolling manoeuvre."""
    requirements = [
        metrics.Deviation(f"airframe.{state}", limit, name=f"{state} deviation", unit=_UNITS[state])
        for state, limit in limits.items()
    ]
    return Study(model, requirements, mission_hours=hours, window=20.0, inject_at=4.0, step=5e-3)
