"""A nonlinear F-16 that banks from side to side. Its failure rates and limits are illustrative."""

from aircraft.f16.airframe import level_flight
from aircraft.f16.system import f16
from inpresto import Study, blocks, metrics

WINDOW = 10.0  # s
LIMITS = {"phi": 0.35, "theta": 0.15, "alpha": 0.1, "beta": 0.1}  # rad

trim = level_flight(speed=502.0, altitude=5_000.0)
model = f16(trim, roll_command=blocks.Square(0.3, 1 / WINDOW))
requirements = [
    metrics.Deviation(f"airframe.{angle}", limit, name=f"{angle} deviation", unit="rad")
    for angle, limit in LIMITS.items()
]
study = Study(model, requirements, mission_hours=500, window=WINDOW, inject_at=2.0, step=5e-3)
