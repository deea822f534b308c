"""SIFT with three changes that bring levels a0 to a3 close to the table published in 1978.

The changes are inferred from the published figures; the report states none of them. They show
where that table may have come from, and are not a better model. Level a4 is still not
reproduced: see docs/sift.md.
"""

from typing import Any

from inpresto.performability import Analysis
from studies import sift

# 1. Category III weather is the rule instead of the exception.
WEATHER = {"fair": 0.011, "Category III": 0.989}

# 2. The flight from Tel Aviv is ten minutes longer.
TEL_AVIV = sift.TEL_AVIV | {"cruise II": 525}


# 3. Two buses give no more service than two processors.
def service(state: Any) -> Any:
    processors = sift.processors(state)
    return sift.T if processors in (3, 4, 5, 6) and state[1] == 2 else processors


performability = Analysis(
    sift.systems(TEL_AVIV, WEATHER),
    sift.capability(sift.tasks(sift.classes(service))),
    title="SIFT with three changes inferred from the 1978 table",
)
