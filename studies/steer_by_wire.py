"""A car's steer-by-wire rack through a lane change. Every parameter is illustrative.

Two motors, each with its own controller, move the rack against the tyres. Three sensors measure
the road-wheel angle, and two of them share a connector.
"""

import numpy as np

import inpresto as ip
from inpresto import blocks, failures, metrics

SPEED = 25.0  # m/s
WINDOW = 6.0  # s


class Rack(blocks.Block):
    """J angle'' = torque1 + torque2 - damping angle' - friction - the tyres' aligning torque."""

    inputs = ("torque1", "torque2")
    outputs = ("angle", "rate")
    initial = (0.0, 0.0)

    inertia = 3.0  # kg m^2, at the road wheels
    damping = 150.0  # N m s/rad
    friction = 8.0  # N m
    grip = 250.0  # N m, at which the aligning torque saturates

    def derivative(self, t: float, x: np.ndarray, u: np.ndarray) -> list[float]:
        angle, rate = x
        load = self.damping * rate + self.friction * np.tanh(rate / 0.02)
        load += self.grip * np.tanh(angle / 0.08)
        return [rate, (u[0] + u[1] - load) / self.inertia]

    def output(self, t: float, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        return x


def channel() -> ip.Subsystem:
    """A PI controller and a motor that can give 200 N m."""
    unit = ip.Subsystem("channel", inputs=["error"], outputs=["torque"])
    unit.add("controller", blocks.Linear(([4000.0, 30000.0], [1.0, 0.0])), ["error"])
    unit.add("limit", blocks.Saturation(-200.0, 200.0), ["controller"])
    unit.add("torque", blocks.Lag(0.005), ["limit"])
    return unit


model = ip.Model("steer-by-wire")
model.add("driver", blocks.Sine(0.03, 2 / WINDOW))
model.add("error", blocks.Sum("+-"), ["driver", "voted"])
for n in (1, 2):
    # A shorted winding halves the torque, and overheats until the motor is lost.
    weak = failures.Gain(0.5, rate=4e-6, name="weak")
    dead = failures.Omission(rate=2e-6, after={"weak": 1e-3})
    model.add(f"motor{n}", channel(), ["error"], [weak, dead], group="motor")
worn = failures.Changed({"friction": 40.0}, rate=failures.Weibull(3, 2e5), name="worn")
model.add("rack", Rack(), ["motor1", "motor2"], [worn], group="rack")
for n in (1, 2, 3):
    bias = failures.Bias(0.02, rate=3e-7)
    gain = failures.Gain(1.5, rate=3e-7)
    omission = failures.Omission(rate=4e-7, after={"bias": 2e-5, "gain": 2e-5})
    model.add(
        f"sensor{n}", blocks.Lag(0.002), ["rack.angle"], [omission, gain, bias], group="sensor"
    )
model.add("voted", blocks.Voter(0.005), ["sensor1", "sensor2", "sensor3"])
model.add_common_cause("connector", ["sensor1:omission", "sensor2:omission"], rate=2e-9)
model.add("yaw rate", blocks.Linear(([SPEED / 4.2], [0.15, 1.0])), ["rack.angle"])
model.add("power", blocks.Function(lambda a, b: 0.02 * (a * a + b * b)), ["motor1", "motor2"])


def yaw_limit(configuration: ip.Configuration) -> float:
    """After a second failure the driver has been warned, and is asked to put up with more."""
    return 0.05 if configuration.failures < 2 else 0.08


study = ip.Study(
    model,
    requirements=[
        metrics.Deviation("yaw rate", limit=yaw_limit, unit="rad/s"),
        metrics.RmsDeviation(
            "rack.angle", limit=0.012, reference="driver", name="tracking", unit="rad"
        ),
    ],
    metrics=[metrics.Mean("power", name="mean power", unit="W")],
    rewards={"needs service": lambda configuration: configuration.failures > 0},
    performance_levels={"nominal": 0.3, "degraded": 1.0},
    mission_hours=8000,
    window=WINDOW,
    inject_at=[1.5, 2.25],
    step=1e-3,
)
