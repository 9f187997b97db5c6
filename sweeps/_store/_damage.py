"""Find the finished chains that have lost a chunk, and take them back."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ...model import InputWarning
from .._spec._results import Status
from ._chunks import Chunks, DamagedChunk, chunk_indices, overlapped
from ._layout import ArrayShape, Cells

# Several threads each sort the chains by file, which for millions would take much memory.
_CHAINS_AT_ONCE = 50_000


def _damaged(chunks: Chunks, done: Cells, touched: Cells | None) -> Cells:
    bad = np.zeros(len(done), bool)

    def verify(variable: ArrayShape) -> None:
        trusted = set()
        if variable.is_recording and touched is not None:
            trusted = chunk_indices(chunks.folder, variable.name)
            trusted -= {index for index, _, _ in variable.by_file(touched)}
        for first in range(0, len(done), _CHAINS_AT_ONCE):
            for index, rows, places in variable.by_file(done[first : first + _CHAINS_AT_ONCE]):
                try:
                    if not variable.is_recording:
                        chunks.load(variable, index)
                    elif index not in trusted:
                        for _ in chunks.recordings(variable, index, places):
                            pass
                except DamagedChunk:
                    bad[first + rows] = True

    overlapped(verify, chunks.layout.results.values())
    return done[bad]


def mend(
    chunks: Chunks, status: NDArray[np.int8], lost: NDArray[np.bool_], touched: Cells | None
) -> None:
    """Mark the chains of damaged files as pending, in `status` and in the store.

    `lost` marks those whose status is lost itself. Recordings are large, so only those files of
    theirs are read that hold a `touched` cell, and the rest need only exist. None reads them all.
    """
    # Whether a chain with no status was ever asked for is unknown, so the study decides anew.
    status[lost] = Status.NOT_APPLICABLE
    bad = _damaged(chunks, np.argwhere(status == Status.DONE), touched)
    while len(bad):
        status[tuple(bad.T)], lost[tuple(bad.T)] = Status.PENDING, True
        # These will be written again, beside other chains in the files of other variables.
        bad = (
            bad[:0]
            if touched is None
            else _damaged(chunks, np.argwhere(status == Status.DONE), bad)
        )
    if lost.any():
        chunks.write_status(status, np.argwhere(lost))
        warnings.warn(
            f"{chunks.folder.location} had damaged or missing chunks. Their chains "
            f"({lost.sum():,} at most) are computed again when a study asks for them.",
            InputWarning,
            stacklevel=2,
        )
