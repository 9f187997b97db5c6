"""The chains that turned at their grid's end, and those whose ceiling has since been raised.

Such a chain stays done, with its values, until the one that replaces it has been stored.
"""

import numpy as np
from numpy.typing import NDArray

from .._spec._results import Status
from .._spec._variables import CEILING
from ._chunks import Chunks
from ._layout import Layout
from ._seals import read_fact


def ceilings(chunks: Chunks, status: NDArray[np.int8]) -> NDArray[np.float64]:
    """A table of the σ at which each finished chain was cut off, with NaN for all others."""
    found = np.full(status.shape, np.nan)
    if CEILING.name in chunks.layout.results:
        done = status == Status.DONE
        found[done] = read_fact(chunks, CEILING.name, chunks.layout.where(done))
    return found


def outdated(found: NDArray[np.float64], layout: Layout) -> NDArray[np.bool_]:
    """Which of these `ceilings` lie below their label's present one."""
    tops = np.array([layout.grid(label)[-1] for label in layout.networks])
    return np.asarray(found < tops[layout.rows[:, :1]])


def lasting(chunks: Chunks, status: NDArray[np.int8], grown: Layout) -> NDArray[np.bool_]:
    """A table, for the layout that a store grows into, of the finished chains that will stay."""
    is_done = grown.carried_over(status == Status.DONE, chunks.layout, False)
    if CEILING.name not in chunks.layout.results:
        return is_done
    found = grown.carried_over(ceilings(chunks, status), chunks.layout, np.nan)
    return np.asarray(is_done & ~outdated(found, grown))
