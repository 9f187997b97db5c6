"""Choose a linear or a logarithmic axis of σ, from the values that were held."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ...model._internal import Floats
from ._symbols import SIGMA


def set_sigma_axis(panel: Axes, sigma: Floats) -> None:
    """Make a panel's x axis span these ascending values of σ, on the scale that suits them."""
    if sigma.size > 1:
        panel.set_xlim(sigma[0], sigma[-1])
    if is_logarithmic(sigma):
        make_logarithmic(panel)
    panel.set_xlabel(SIGMA)


def is_logarithmic(sigma: Floats) -> bool:
    """Tell whether ascending values of σ are evenly spaced in their logarithm."""
    return sigma.size > 3 and sigma[0] > 0 and grow_in_proportion(np.diff(sigma), sigma[1:])


def grow_in_proportion(steps: Floats, sigma: Floats) -> bool:
    """Tell whether steps of a grid, taken at these σ, are a fixed share of σ and not a fixed size.

    The test is which of the two varies far less, so it allows for a grid that has been rounded.
    """
    if steps.size < 2 or not ((steps > 0) & (sigma > 0)).all():
        return False
    return bool(np.ptp(np.log(steps / sigma)) < 0.1 * np.ptp(np.log(steps)))


def make_logarithmic(panel: Axes) -> None:
    """Give a panel a logarithmic axis of σ, with plain numbers. Call it once the limits are set."""
    panel.set_xscale("log")
    low, high = panel.get_xlim()
    if high < 5 * low:
        panel.xaxis.set_major_locator(ticker.MaxNLocator(5))
        panel.xaxis.set_minor_locator(ticker.NullLocator())
    elif high < 300 * low:
        panel.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_formatter(ticker.NullFormatter())
