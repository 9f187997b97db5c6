"""The picture of `hodgesweep reproduce branches`, and the figures that it prints."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from ... import sweeps
from ...model import InputWarning
from .._analysis._roles import measures
from .._plots import _panels
from .._plots._estimates import caveat, estimate

# The labels of the study's loops, which are named after their models.
_MODELS = ["NL", "NLT"]


def draw_branches(ds: xr.Dataset, picture: Path) -> list[str]:
    """Draw a row for each model: its branches over its loops, and its fold against N.

    Return lines of text that give the fits, and how many chains are in doubt.
    """
    axes, keys = _panels.panels(3 * len(_MODELS), None, columns=3), []
    lines: list[str] = []
    decoupled = ds.sel(network="decoupled").drop_vars(measures(ds)).compute()
    for row, name in enumerate(_MODELS):
        *loops, trend = axes[3 * row : 3 * row + 3]
        # The doubts are counted below, instead of being warned of chain by chain.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            states = sweeps.steady_states(decoupled, name)
        sweeps.plot(ds.sel(network=[name]), ["R0", "R_up"], theory=states.drop_attrs(), ax=loops)
        if legend := loops[0].get_legend():
            keys = legend.legend_handles
            legend.remove()
        fit = sweeps.scaling(states)
        sweeps.plot_scaling(fit, ax=trend)
        verdict, exponent = fit["verdict"].item(), estimate(fit, "diverging_exponent")
        law = _panels.key(f"$a\\,N^b$, {caveat(fit)}", color="0.3", linewidth=1)
        trend.set_title(f"{name}, the fold: {verdict}")
        trend.legend(
            handles=[_panels.key(f"$b$ = {exponent}", linestyle="")],
            loc="upper left",
            frameon=False,
            handlelength=0,
            fontsize=_panels.SMALL_FONT,
        )
        lines += [f"{name}, fold: {verdict}; in a·N^b, b = {exponent}", *_by_size(states, fit)]
    _panels.finish(axes, None, [*keys, law], picture)
    return lines


def _by_size(states: xr.Dataset, fit: xr.Dataset) -> Iterator[str]:
    for N in states["N"].to_numpy():
        chains, mean = states.sel(N=N), fit.sel(N=N)
        yield (
            f"  N = {N:>6,}: {mean['sigma_c']:.3f} ± {mean['sigma_c_error']:.3f}. "
            f"Of {chains.sizes['seed']} chains, {chains['sigma_c'].count():d} fold and "
            f"{(chains['doubt'] != '').sum():d} are in doubt"
        )
