"""Which hold of a chain comes next.

On a whole grid that is simply the next σ. With `turn = "jump"` a chain turns once it has
synchronised, and ends once it has fallen. The rule looks at levels and not at steps, since a
continuous transition has no step to find. It reads only the holds made so far and never the
grid's end, so a higher ceiling changes no chain that turned below the old one.
"""

from typing import NamedTuple

import numpy as np

from ...model._internal import Floats
from .._spec._recipe import Protocol

# A chain has synchronised once every order parameter has been above this level for so many holds.
# One alone will not do: R0 can creep past it before the links jump.
SYNCHRONISED, _HOLDS_ABOVE = 0.7, 5
# And none may still be climbing by more than this over three steps, or a jump could be cut short.
_SETTLED = 0.1

# It has fallen once its main order parameters are below this level, and every one is back within
# a margin of the forward branch, for so many holds. Others, such as R_up in NL, never fall.
_FALLEN, _MARGIN, _HOLDS_BELOW = 0.3, 0.1, 5


class Step(NamedTuple):
    """One hold of a chain."""

    along_sigma: int
    direction: str
    is_burn_in: bool = False


class Branches(NamedTuple):
    """The order parameters that a chain has, over (parameter, σ). A hold not yet made is NaN."""

    forward: Floats
    backward: Floats
    main: list[bool]  # for each, whether its family lets analysis use it by default

    def has_synchronised(self, index: int) -> bool:
        """Whether the chain may turn after its forward hold at this index of σ."""
        latest = self.forward[:, max(index + 1 - _HOLDS_ABOVE, 0) : index + 1]
        if latest.shape[1] < _HOLDS_ABOVE:
            return False
        return bool(
            latest.min() >= SYNCHRONISED and np.all(latest[:, -1] - latest[:, -4] < _SETTLED)
        )

    def has_fallen(self, index: int) -> bool:
        """Whether the chain may end after its backward hold at this index of σ."""
        latest = slice(index, index + _HOLDS_BELOW)
        down, up = self.backward[:, latest], self.forward[:, latest]
        is_low = np.all(down[self.main] <= _FALLEN)
        return bool(down.shape[1] == _HOLDS_BELOW and is_low and np.all(down <= up + _MARGIN))


def first_step(protocol: Protocol) -> Step:
    """The hold with which a chain begins."""
    direction = protocol.directions[0]
    index = 0 if direction == "forward" else len(protocol.sigma) - 1
    return Step(index, direction, protocol.burn_in > 0)


def next_step(protocol: Protocol, step: Step, *, is_far_enough: bool) -> Step | None:
    """The hold after `step`, or None. `is_far_enough` ends a direction before the grid does."""
    index = step.along_sigma
    if step.is_burn_in:
        return Step(index, step.direction)
    if step.direction == "backward":
        return None if is_far_enough or index == 0 else Step(index - 1, "backward")
    if not is_far_enough and index + 1 < len(protocol.sigma):
        return Step(index + 1, "forward")
    return Step(index, "backward") if "backward" in protocol.directions else None


# For ordering the work and showing progress, a chain that turns is taken to go up so many holds.
_USUAL_REACH = 60


def usual_reach(protocol: Protocol) -> int:
    """About how many couplings a chain visits, for want of a trial."""
    return min(len(protocol.sigma), _USUAL_REACH) if protocol.turns else len(protocol.sigma)


def fraction_done(protocol: Protocol, step: Step, highest: int) -> float:
    """About what share of a chain lies before `step`. `highest` is its largest index of σ yet."""
    if step.direction == "backward":
        share = (highest - step.along_sigma) / (highest + 1)
    else:
        # However far a chain that turns has gone, it may have as far again to go.
        reach = max(usual_reach(protocol), min(2 * step.along_sigma, len(protocol.sigma)))
        share = step.along_sigma / reach
    return (protocol.directions.index(step.direction) + share) / len(protocol.directions)
