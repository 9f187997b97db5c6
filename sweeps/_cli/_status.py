"""`hodgesweep status`."""

from json import dumps


def status(store: str, /, *, json: bool = False) -> int:
    """Show a store's progress and failures.

    Parameters
    ----------
    store
        The store's folder or URL.
    json
        Print only the counts of done, pending and failed chains, as JSON.
    """
    from .._driver._status import counts, description
    from .._store._open import open

    ds = open(store)
    print(dumps(counts(ds.status.values)) if json else description(store, ds))
    return 0
