"""The costly tables that both the workbook and the page show, worked out once for the two."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import pandas as pd

from inpresto.results.findings import Findings


class Shared(NamedTuple):
    importance: pd.DataFrame
    curve: pd.DataFrame
    failing: pd.DataFrame
    latent: pd.DataFrame


_KNOWN: WeakKeyDictionary[Findings, Shared] = WeakKeyDictionary()


def shared(findings: Findings) -> Shared:
    if findings not in _KNOWN:
        # Importance needs the most memory, so it comes before the table of configurations.
        _KNOWN[findings] = Shared(
            findings.importance,
            findings.curve(),
            findings.failing_sequences,
            findings.latent_failures,
        )
    return _KNOWN[findings]
