"""What runs in each processor: voters, the roll and yaw laws, and a servo loop a surface.

R2, R3 and R4 mark the departures from the printed model that docs/flight-control.md explains.
"""

from inpresto import Subsystem, blocks

COMMANDS = ("left", "right", "rudder")
#: Each of these comes from three sensors.
MEASUREMENTS = ("p", "r", "phi", "left angle", "right angle", "rudder angle")


def roll_law() -> Subsystem:
    """roll = 0.66 (phi_c - phi) - 0.145 r - 2.16 (s + 11.1) / (s + 25) p.  (R2)"""
    law = Subsystem("roll law", inputs=["phi_c", "phi", "r", "p"], outputs=["roll"])
    law.add("bank error", blocks.Sum("+-"), ["phi_c", "phi"])
    law.add("bank term", blocks.Gain(0.66), ["bank error"])
    law.add("r term", blocks.Gain(0.145), ["r"])
    law.add("p term", blocks.Linear(([2.16, 2.16 * 11.1], [1, 25])), ["p"])
    law.add("roll", blocks.Sum("+--"), ["bank term", "r term", "p term"])
    return law


def yaw_law() -> Subsystem:
    """yaw = 0.001 pedal - F(s) (-0.7816 r + 0.172 p).  (R3)"""
    law = Subsystem("yaw law", inputs=["pedal", "r", "p"], outputs=["yaw"])
    law.add("pedal term", blocks.Gain(0.001), ["pedal"])
    law.add("blend", blocks.Function(lambda r, p: -0.7816 * r + 0.172 * p), ["r", "p"])
    law.add("filter", blocks.Linear(([1, -0.00125, -0.001875], [1, 1.5, 0])), ["blend"])
    law.add("yaw", blocks.Sum("+-"), ["pedal term", "filter"])
    return law


def servo(sign: str) -> Subsystem:
    """command = (0.45 + 6 / s + 0.01 s / (0.01 s + 1)) (sign demand - 1.33 angle).  (R4)"""
    loop = Subsystem("servo", inputs=["demand", "angle"], outputs=["command"])
    loop.add("feedback", blocks.Gain(1.33), ["angle"])
    loop.add("error", blocks.Sum(sign + "-"), ["demand", "feedback"])
    loop.add("P", blocks.Gain(0.45), ["error"])
    loop.add("I gain", blocks.Gain(6.0), ["error"])
    loop.add("I", blocks.Integrator(limits=(-1.0, 1.0)), ["I gain"])
    loop.add("D", blocks.Linear(([0.01, 0], [0.01, 1])), ["error"])
    loop.add("command", blocks.Sum("+++"), ["P", "I", "D"])
    return loop


def processor() -> Subsystem:
    """The inputs are phi_c, pedal, then three readings of each of `MEASUREMENTS`."""
    readings = {name: [f"{name} {n}" for n in (1, 2, 3)] for name in MEASUREMENTS}
    inputs = ["phi_c", "pedal", *(port for ports in readings.values() for port in ports)]
    unit = Subsystem("processor", inputs=inputs, outputs=COMMANDS)
    for name, ports in readings.items():
        unit.add(name, blocks.Voter(0.1), ports)
    unit.add("roll", roll_law(), ["phi_c", "phi", "r", "p"])
    unit.add("yaw", yaw_law(), ["pedal", "r", "p"])
    unit.add("left", servo("-"), ["roll", "left angle"])
    unit.add("right", servo("+"), ["roll", "right angle"])
    unit.add("rudder", servo("+"), ["yaw", "rudder angle"])
    return unit
