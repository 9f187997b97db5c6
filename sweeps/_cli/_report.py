"""`hodgesweep report`."""

from pathlib import Path


def report(store: str, /, *, output: Path | None = None) -> int:
    """Write a store's plots, transitions, failures and provenance as one HTML page.

    The table of transitions is also written beside the page, as CSV. Both paths are printed.

    Parameters
    ----------
    store
        The store's path or URL. It may be partly filled.
    output
        The page to write. By default it is named after the store and lies beside it.
    """
    from .._report._page import write

    print(*write(store, output), sep="\n")
    return 0
