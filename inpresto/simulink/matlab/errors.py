"""Why some MATLAB text has no value."""

import numpy as np


class MatlabError(Exception):
    """`place` is the file and line, once they are known. `missing` names an undefined variable."""

    def __init__(self, why: str, place: str = "", missing: str = "") -> None:
        super().__init__(why)
        self.why, self.place, self.missing = why, place, missing

    def __str__(self) -> str:
        return f"{self.place}: {self.why}" if self.place else self.why


class BeyondError(MatlabError):
    """An index is past the end of an array."""


class AbsentError(MatlabError):
    """A file is not there, so MATLAB would have taken no values from it either."""


class VaryingError(MatlabError):
    """What must be known beforehand depends on a signal."""


class RaisedError(MatlabError):
    """The text itself called ``error``, or failed an ``assert``."""


class ExhaustedError(MatlabError):
    """The limit on statements or operations was reached."""


#: What NumPy and SciPy raise for arguments that MATLAB would refuse too.
MISUSE = (
    ValueError,
    TypeError,
    LookupError,
    ArithmeticError,
    AttributeError,
    np.linalg.LinAlgError,
)
