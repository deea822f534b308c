"""EDCa as a safety case: conditions, alarms and maintenance. The targets are illustrative."""

import dataclasses

from inpresto import FailureCondition, Maintenance, metrics
from studies import edca

_SENSORS = [f"{kind}{n}" for kind in ("IMU", "LAPS", "RAPS", "RPS") for n in (1, 2, 3)]
_ACTUATORS = [f"{kind}{n}" for kind in ("LAAS", "RAAS", "RAS") for n in (1, 2)]

study = dataclasses.replace(
    edca.study,
    mission_hours=20_000,
    conditions=[
        FailureCondition("loss of control", severity="catastrophic"),
        FailureCondition(
            "poor handling", [metrics.Deviation("airframe.phi", 0.05)], severity="major"
        ),
    ],
    alarms={f"PFC{n}_SD": [f"PFC{n}", f"PFC{n}_SD"] for n in (1, 2)},
    maintenance=Maintenance(
        flight_hours=2.0,
        # No alarm of this design watches these, so the study must declare that they are noticed.
        evident=["LA", "RA", "Ru", "PFC1", "PFC2", *_SENSORS, *_ACTUATORS],
        inspections={"PFC1_SD": 500.0, "PFC2_SD": 500.0},
    ),
)
