"""`hodgesweep run`."""

import atexit
import gc
import sys
from pathlib import Path


def run(
    study: Path,
    /,
    *,
    store: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
) -> int:
    """Run a study, or what is missing of it, into its store.

    Parameters
    ----------
    study
        The study file.
    store
        A folder, or a URL such as s3://bucket/results.zarr. By default STUDY.zarr beside the study.
    workers
        Run on so many local processes. By default the study's [cluster] table applies, or else
        every core that this process may use.
    scheduler
        The address of a running Dask scheduler to use instead.
    dry_run
        Estimate core-hours, memory and store size from a short measurement, and write nothing.
    """
    from .._driver._drive import drive
    from .._driver._estimate import forecast
    from .._driver._progress import Display, counted
    from .._driver._request import checked
    from .._store._failures import summary

    # Otherwise Python's last collections walk all that Dask and Numba made, and delay the exit.
    atexit.register(gc.freeze)
    request = checked(study, store, scheduler, workers)
    if dry_run:
        print(forecast(request, Display(shown=True).say))
        return 0
    if failed := drive(request, progress=True):
        heading = f"{counted(len(failed), 'chain')} failed, and the next run will try again:"
        print(heading, *summary(failed), sep="\n  ", file=sys.stderr)
    print(request.folder.location)
    return 1 if failed else 0
