"""Run a study from Python."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from .._store._failures import summary
from .._store._folder import Location
from .._study._study import Study
from ._drive import drive
from ._progress import counted
from ._request import checked

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    study: Study | Location,
    *,
    store: Location | None = None,
    client: Client | str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    progress: bool = True,
    verify: bool = False,
    accept_changes: bool = False,
) -> xr.Dataset:
    """Compute the chains of a study that its store lacks, and open the whole store lazily.

    A chain that fails does not stop the others. Its `status` is 2 and its results are NaN, a
    RuntimeWarning gives the errors, and the next run tries it again.

    Parameters
    ----------
    study
        A `Study`, or the path of a study file.
    store
        A folder or an fsspec URL. By default the study file's path with the suffix `.zarr`.
    client
        A Dask client, or a scheduler's address, to run on. It is left running.
    workers
        The number of local worker processes. With neither `client` nor `workers`, the study's
        [cluster] table applies, or else there is a worker for each core that this process may use.
    threads
        The most threads for one chain. They change no bit of the results. A local run then starts
        fewer workers, unless `workers` is given. By default large chains take the cores that fall
        idle near the end of a run. On a cluster they take only idle threads of their own worker.
    progress
        Whether to show progress on stderr.
    verify
        First read every recording in the store, and compute the chains of a damaged one again.
        All other variables are checked in any case.
    accept_changes
        Go on with a store although a function of yours has changed since it made chains there. The
        stored chains stay, and the store records the change.

    Returns
    -------
    Dataset
        The whole store, as `open` gives it.

    Raises
    ------
    model.InputError
        If the study is faulty, does not fit the store, or the store is in use.
    cluster.ClusterError
        If the cluster cannot be started or is lost. What had finished is stored.
    KeyboardInterrupt
        On Ctrl-C, SIGTERM or SIGHUP, once what has finished is stored.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> study = sweeps.Study(
    ...     sizes=[20],
    ...     seeds=2,
    ...     sigma={"stop": 4, "step": 1},
    ...     model={"name": "NL"},
    ...     networks={"ngf": {"kind": "ngf"}},
    ... )
    >>> ds = sweeps.run(study, store="example.zarr", workers=1, progress=False)
    >>> dict(ds.R0.sizes)
    {'network': 1, 'N': 1, 'sigma': 5, 'direction': 2, 'seed': 2}
    """
    request = checked(
        study, store, client, workers, threads=threads, verify=verify, accept_changes=accept_changes
    )
    if failed := drive(request, progress=progress):
        lines = [f"{counted(len(failed), 'chain')} failed:", *summary(failed)]
        warnings.warn("\n  ".join(lines), RuntimeWarning, stacklevel=2)
    # Not before, since the workers start sooner without xarray.
    from .._store._open import open

    return open(request.folder.location)
