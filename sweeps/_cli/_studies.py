"""The commands that write a study, run it and show its results.

Each command's docstring is its help. Heavy modules are imported inside the commands, or reached
through the lazy names of `sweeps`, so that `--help` stays quick.
"""

import atexit
import gc
import shlex
import sys
import tomllib
from importlib import resources
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ... import sweeps
from ...model import InputError

if TYPE_CHECKING:
    import xarray as xr

# The keys that --quick changes. It runs a part of the full study, so a full run reuses its chains.
_QUICK: dict[str, dict[str, Any]] = {
    "complexes": {"seeds": 6},
    "connectomes": {"seeds": 6},
    "annealed": {"seeds": 8},
    "complete": {"seeds": 16, "sizes": [500, 1000, 2000, 4000]},
    "hysteresis": {"seeds": 8, "sizes": [400, 800, 1600, 3200]},
    "branches": {"seeds": 4, "sizes": [160, 500, 1600]},
    "triadic": {"seeds": 2},
}

# The sizes whose loops are drawn, for the studies that have too many to draw them all.
_DRAWN = {"demo": [500], "complete": [500, 1000, 2000], "hysteresis": [400, 6400, 102400]}


def init(study: Path = Path("study.toml"), /) -> int:
    """Write a commented study to edit.

    Parameters
    ----------
    study
        The file to write. It must not exist yet.
    """
    from ...model._internal import expanded

    study = expanded(study)
    template = resources.files("hodgesweep.sweeps._study").joinpath("template.toml").read_bytes()
    if study.is_dir():
        raise InputError(f"{study} is a folder. Name a file, such as {study / 'study.toml'}.")
    study.parent.mkdir(parents=True, exist_ok=True)
    try:
        with study.open("xb") as file:
            file.write(template)
    except FileExistsError:
        raise InputError(f"{study} exists already, and was left alone. Name a new file.") from None
    print(f"Wrote {study}. Edit it, then: hodgesweep run {shlex.quote(str(study))}")
    return 0


def run(
    study: Path,
    /,
    *,
    store: str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    verify: bool = False,
    accept_changes: bool = False,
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
    threads
        The most threads for one chain; a local run then starts fewer workers. By default large
        chains take the cores that fall idle.
    scheduler
        The address of a running Dask scheduler to use instead.
    dry_run
        Estimate core-hours, memory and store size from a short measurement, and write nothing.
    verify
        First read every recording in the store, and compute the chains of a damaged one again.
    accept_changes
        Go on with a store although a function of yours has changed. The store records the change.
    """
    from .._driver._drive import drive
    from .._driver._estimate import forecast
    from .._driver._progress import Display, counted
    from .._driver._request import checked
    from .._store._failures import summary

    # Otherwise Python's last collections walk all that Dask and Numba made, and delay the exit.
    atexit.register(gc.freeze)
    request = checked(
        study,
        store,
        scheduler,
        workers,
        threads=threads,
        verify=verify,
        accept_changes=accept_changes,
    )
    if dry_run:
        print(forecast(request, Display(shown=True).say))
        return 0
    if failed := drive(request, progress=True):
        heading = f"{counted(len(failed), 'chain')} failed, and the next run will try again:"
        print(heading, *summary(failed), sep="\n  ", file=sys.stderr)
    print(request.folder.location)
    return 1 if failed else 0


def status(store: str, /, *, json: bool = False, follow: bool = False) -> int:
    """Show a store's progress and failures.

    Parameters
    ----------
    store
        The store's folder or URL.
    json
        Print only the counts of done, pending and failed chains, and a run's progress, as JSON.
    follow
        First follow the run in progress until it ends: chains done, the rate and the time left.
    """
    from .._driver._status import description, figures, follow_run

    if follow:
        follow_run(store)
    print(dumps(figures(store)) if json else description(store))
    return 0


def report(store: str, /, *more: str, output: Path | None = None) -> int:
    """Write a store's plots and transitions as one HTML page.

    Parameters
    ----------
    store
        The store's path or URL. It may be partly filled.
    more
        Further stores, to report on together with it.
    output
        The page to write. By default it is named after the store and lies beside it; for several
        stores it is report.html.
    """
    from .._report._page import write

    print(*write([store, *more] if more else store, output), sep="\n")
    return 0


def demo(*, output: Path = Path("hodgesweep-demo"), workers: int | None = None) -> int:
    """Run a small study of NL and NLT, and plot its hysteresis.

    Parameters
    ----------
    output
        The folder for the study, its store, the plot and the report.
    workers
        Run on so many local processes. By default on every core that this process may use.
    """
    _, folder, exit_status = _run_shipped("demo", output, {}, workers, None)
    print(f"report  {sweeps.report(folder / 'demo.zarr')}")
    return exit_status


def reproduce(
    figure: Literal[
        "complexes", "connectomes", "annealed", "complete", "hysteresis", "branches", "triadic"
    ],
    /,
    *,
    quick: bool = False,
    output: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> int:
    """Run one of the paper's figures.

    Parameters
    ----------
    figure
        One of the paper's four; hysteresis, which tests its argument about large networks;
        branches, which draws the stable and unstable states on a simplicial complex; or triadic,
        the loop of Skardal and Arenas.
    quick
        Take about a minute, with fewer seeds and sizes. A full run goes on from there.
    output
        The folder for the study file, its store and the pictures. By default hodgesweep-FIGURE.
    workers
        Run on so many local processes. By default on every core that this process may use.
    scheduler
        The address of a running Dask scheduler to use instead.
    """
    folder, changes = output or Path(f"hodgesweep-{figure}"), _QUICK[figure] if quick else {}
    ds, folder, exit_status = _run_shipped(figure, folder, changes, workers, scheduler)
    if figure in _DRAWN:
        fits, picture = sweeps.scaling(ds), folder / f"{figure}-scaling.png"
        sweeps.plot_scaling(fits, path=picture)
        print(f"plot    {picture}")
        was_swept = ds["R0"].notnull().any(["N", "sigma", "seed"]).compute()
        for (label, direction), verdict in fits["verdict"].to_series().items():
            if was_swept.sel(network=label, direction=direction):
                print(f"{label}, {direction}: {verdict}")
    return exit_status


def _run_shipped(
    name: str, folder: Path, changes: dict[str, Any], workers: int | None, scheduler: str | None
) -> tuple["xr.Dataset", Path, int]:
    """Copy a study that ships with the package into a folder, run it, and plot its loops.

    `changes` replaces some of its keys. Return the dataset, the folder with ~ expanded, and the
    exit status.
    """
    from ...model._internal import expanded

    folder = expanded(folder)
    text = resources.files("hodgesweep.sweeps.studies").joinpath(f"{name}.toml").read_text("utf-8")
    path, store = folder / f"{name}.toml", folder / f"{name}.zarr"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    elif path.read_text(encoding="utf-8", errors="replace") != text:
        raise InputError(
            f"{path} differs from the study that ships with hodgesweep. Run it as it is with "
            f"`hodgesweep run {path}`, or give another folder with --output."
        )
    study = sweeps.Study(**{**tomllib.loads(text), **changes}) if changes else path
    ds = sweeps.run(study, store=store, workers=workers, client=scheduler)
    print(f"study   {path}\nstore   {store}")
    picture = folder / ("hysteresis.png" if name == "demo" else f"{name}.png")
    if name == "branches":
        from ._branches import draw_branches

        print(*draw_branches(ds, picture), sep="\n")
    else:
        drawn = ds.sel(N=ds["N"].isin(_DRAWN[name])) if name in _DRAWN else ds
        theory = name in ("annealed", "complete", "triadic") or None
        sweeps.plot(drawn, "R0" if name == "hysteresis" else None, theory=theory, path=picture)
    print(f"plot    {picture}")
    return ds, folder, int((ds["status"] == 2).any())
