"""The chains that turned at their grid's end, and those whose ceiling has since been raised.

Such a chain stays done, with its values, until the one that replaces it has been computed.
"""

import numpy as np
from numpy.typing import NDArray

from .._spec._results import Status
from .._spec._variables import CEILING
from ._chunks import Chunks
from ._layout import Layout


def ceilings(chunks: Chunks, status: NDArray[np.int8]) -> NDArray[np.float64]:
    """The σ at which each finished chain was cut off, and NaN for all others."""
    found = np.full(status.shape, np.nan)
    if (variable := chunks.layout.results.get(CEILING.name)) is not None:
        done = status == Status.DONE
        found[done] = chunks.read(variable, np.argwhere(done))
    return found


def outdated(found: NDArray[np.float64], layout: Layout) -> NDArray[np.bool_]:
    """Which of these `ceilings` lie below their label's in a layout, perhaps of a later store."""
    tops = [layout.grid(label)[-1] for label in layout.networks[: len(found)]]
    return found < np.reshape(tops, (-1, 1, 1))
