"""MATLAB's functions. Each is a small function of values, registered under its names."""

from inpresto.simulink.matlab.library import (  # noqa: F401
    algebra,
    arrays,
    control,
    data,
    elementary,
    reductions,
    text,
)
from inpresto.simulink.matlab.library.registry import FUNCTIONS

#: Commands that set no variable, whatever their arguments are.
IDLE = frozenset(
    "axes axis bdclose bode bodemag box cla clc clf close close_system colorbar colormap contour "
    "coder.extrinsic coder.inline coder.varsize coder.allowpcode diary disp display drawnow echo "
    "eml.extrinsic eml.inline fclose figure format fprintf grid hold impulse legend load_system "
    "loglog margin mesh mkdir more narginchk nyquist open open_system pause plot plot3 print pzmap "
    "restoredefaultpath rlocus rmpath rng save saveas scatter semilogx semilogy sgtitle shg sim "
    "stairs stem step subplot surf text tic title toc warning who whos xlabel xlim ylabel ylim "
    "zlabel zoom".split()
)

__all__ = ["FUNCTIONS", "IDLE"]
