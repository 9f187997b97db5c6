"""`hodgesweep demo`."""

from pathlib import Path


def demo(*, output: Path = Path("hodgesweep-demo"), workers: int | None = None) -> int:
    """Run a small study of NL and NLT, and plot its hysteresis.

    Parameters
    ----------
    output
        The folder for the study, its store, the plot and the report.
    workers
        Run on so many local processes. By default on every core that this process may use.
    """
    from ._shipped import run_shipped

    ds, store, status = run_shipped("demo", output, workers=workers)

    from .._plots._loops import plot
    from .._report._page import report

    picture = output / "hysteresis.png"
    plot(ds.sel(N=[500]), path=picture)
    print(f"plot    {picture}")
    print(f"report  {report(store)}")
    return status
