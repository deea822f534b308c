"""The three architectures. They differ only in their flight computers."""

from collections.abc import Mapping
from typing import NamedTuple

from aircraft import airframe
from aircraft.control_laws import COMMANDS, processor
from components import actuation, computer, sensors
from inpresto import Model, blocks


class _Surface(NamedTuple):
    name: str
    actuators: str
    sensors: str
    lag: float
    delay: float
    airflow: str


_SURFACES = {
    "left": _Surface("LA", "LAAS", "LAPS", 0.04, 0.11, "alpha"),
    "right": _Surface("RA", "RAAS", "RAPS", 0.04, 0.11, "alpha"),
    "rudder": _Surface("Ru", "RAS", "RPS", 0.05, 0.10, "psi"),
}
_TRIPLE = (1, 2, 3)
_ROLL_COMMAND = blocks.Square(0.2, 0.1)


def dual_channel(roll_command: blocks.Block = _ROLL_COMMAND) -> Model:
    """DCa: two computers, each driving one actuator of every surface, with no detection."""
    model = _aircraft("DCa", roll_command, drivers={1: "PFC1", 2: "PFC2"})
    for n in (1, 2):
        _add_processor(model, f"PFC{n}")
    return model


def enhanced_dual_channel(roll_command: blocks.Block = _ROLL_COMMAND) -> Model:
    """EDCa: each computer watches its own commands, and hands over if they look wrong."""
    model = _aircraft("EDCa", roll_command, drivers={1: "PFC1_out", 2: "PFC2_out"})
    for n in (1, 2):
        commands = _add_processor(model, f"PFC{n}")
        detector = computer.self_detection(COMMANDS)
        model.add(f"PFC{n}_SD", detector, commands, computer.DETECTOR_MODES, group="computer")
        flags = [f"PFC{n}_SD", f"PFC{3 - n}_SD"]
        model.add(f"PFC{n}_out", computer.output_stage(COMMANDS), flags + commands)
    return model


def dual_dual_channel(roll_command: blocks.Block = _ROLL_COMMAND) -> Model:
    """DDCa: each computer has two lock-step processors, and hands over if they differ."""
    model = _aircraft("DDCa", roll_command, drivers={1: "PFC1_out", 2: "PFC2_out"})
    for n in (1, 2):
        a, b = _add_processor(model, f"PFC{n}A"), _add_processor(model, f"PFC{n}B")
        detector = computer.dual_comparison(COMMANDS)
        model.add(f"PFC{n}_DC", detector, a + b, computer.DETECTOR_MODES, group="computer")
        flags = [f"PFC{n}_DC", f"PFC{3 - n}_DC"]
        model.add(f"PFC{n}_out", computer.output_stage(COMMANDS), flags + a)
    return model


def _aircraft(name: str, roll_command: blocks.Block, drivers: Mapping[int, str]) -> Model:
    """All but the computers. `drivers` names the block whose commands each channel obeys."""
    model = Model(name)
    model.add("phi_c", roll_command)
    model.add("pedal", blocks.Constant(0.0))
    model.add("alpha", blocks.Constant(airframe.ALPHA))
    model.add("airframe", airframe.airframe(), [surface.name for surface in _SURFACES.values()])
    model.add("psi", airframe.heading(), ["airframe.r"])
    motion = ["airframe.p", "airframe.r", "airframe.phi"]
    for n in _TRIPLE:
        model.add(f"IMU{n}", sensors.imu(), motion, sensors.MODES, group="sensor")
    for command, surface in _SURFACES.items():
        for n, driver in drivers.items():
            model.add(
                f"{surface.actuators}{n}",
                actuation.actuator(),
                [f"{driver}.{command}"],
                actuation.ACTUATOR_MODES,
                group="actuator",
            )
        model.add(
            surface.name,
            actuation.surface(surface.lag, surface.delay),
            [f"{surface.actuators}{n}" for n in drivers],
            actuation.surface_modes(surface.airflow),
            group="surface",
        )
        for n in _TRIPLE:
            sensor = sensors.position_sensor()
            model.add(
                f"{surface.sensors}{n}", sensor, [surface.name], sensors.MODES, group="sensor"
            )
    return model


def _add_processor(model: Model, name: str) -> list[str]:
    """Wire a processor to every sensor, and return its commands."""
    inputs = ["phi_c", "pedal"]
    inputs += [f"IMU{n}.{channel}" for channel in ("p", "r", "phi") for n in _TRIPLE]
    inputs += [f"{surface.sensors}{n}" for surface in _SURFACES.values() for n in _TRIPLE]
    model.add(name, processor(), inputs, computer.PROCESSOR_MODES, group="computer")
    return [f"{name}.{command}" for command in COMMANDS]
