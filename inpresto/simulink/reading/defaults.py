"""The values of the parameters that a file leaves out.

Up to R2021b a file states its own defaults. Later ones state none, and defaults.json has the last
that Simulink stored, as read from public models.
"""

import json
from pathlib import Path

DEFAULTS: dict[str, dict[str, str]] = json.loads(
    Path(__file__).with_suffix(".json").read_text("utf-8")
)
#: What blocks did before they had a parameter for it, if that is not the later default.
BEFORE = {"Math": {"SignedPower": "on"}}
#: Each parameter's earlier name.
RENAMED = {
    "InitialCondition": "X0",
    "InitialConditionSetting": "InitialConditionMode",
    "Table": "OutputValues",
}


def layered(kind: str, stored: dict[str, str] | None, own: dict[str, str]) -> dict[str, str]:
    """A block's parameters, from its `own` and from the defaults that its file has `stored`."""
    parameters = dict(DEFAULTS.get(kind, {}))
    for layer in (own,) if stored is None else (BEFORE.get(kind, {}), stored, own):
        parameters |= {new: layer[old] for new, old in RENAMED.items() if old in layer} | layer
    return parameters
