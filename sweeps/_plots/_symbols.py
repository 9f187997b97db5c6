"""The labels on the axes: a variable's symbol or name, and the symbols of a grid's keywords."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser

from ...model._internal import QUANTITIES
from .._analysis._roles import own_attributes
from .._spec._variables import Role
from ._panels import printable

SIGMA = r"$\sigma$"

# A `long_name` of more letters than this does not fit beside a panel.
_LONGEST_NAME = 30
_DECLARED = {name: quantity.symbol for name, quantity in QUANTITIES.items() if quantity.symbol}
_FREQUENCIES = {"node_frequencies": r"\omega", "link_frequencies": r"\tilde\omega"}
_SYMBOLS = {
    "N": "N",
    "mean_degree": r"\langle k \rangle",
    "min_degree": r"k_\mathrm{min}",
    **{name: rf"\{name}" for name in ("alpha", "beta", "gamma")},
    **{f"{name}_mean": rf"\langle {symbol} \rangle" for name, symbol in _FREQUENCIES.items()},
    **{f"{name}_std": rf"\mathrm{{std}}({s})" for name, s in (_FREQUENCIES | _DECLARED).items()},
    **_DECLARED,
}


class AxisLabel(NamedTuple):
    """What an axis shows: a `symbol` in LaTeX, without dollar signs, or if that is "", `words`."""

    symbol: str
    words: str

    def put_on(self, panel: Axes) -> None:
        """Label a panel's y axis. A `$` in the words starts no formula."""
        if self.symbol:
            panel.set_ylabel(f"${self.symbol}$", parse_math=True)
        else:
            panel.set_ylabel(printable(self.words), parse_math=False, usetex=False)

    def times(self, factor: str) -> str:
        """Write the product with a factor in LaTeX, as text in which matplotlib finds formulas."""
        if self.symbol:
            return rf"${self.symbol}\,{factor}$"
        words = printable(self.words).replace("$", r"\$")
        return rf"{words} $\times\,{factor}$"


def of_keyword(name: str) -> AxisLabel:
    """Give the label for a grid's keyword."""
    return AxisLabel(_SYMBOLS.get(name, ""), name)


def of_variable(ds: xr.Dataset, name: str) -> AxisLabel:
    """Give the label for a variable of `ds`."""
    return described(name, own_attributes(ds, name))


def described(name: str, attributes: Mapping[str, str]) -> AxisLabel:
    """Give the label for a variable that has these attributes.

    A measure takes no symbol from its name: a user's `beta` need not be anybody's β.
    """
    symbol = attributes.get("symbol", "")
    symbol = symbol if symbol and _can_be_drawn(symbol) else ""
    if attributes.get("role") != Role.MEASURE:
        return AxisLabel(symbol or _SYMBOLS.get(name, ""), name)
    long_name = attributes.get("long_name", name)
    fits = long_name != name and len(long_name) <= _LONGEST_NAME
    return AxisLabel(symbol, long_name if fits else name.replace("_", " ").strip())


@functools.cache
def _can_be_drawn(symbol: str) -> bool:
    """Tell whether matplotlib, which knows only a part of LaTeX, can set a symbol."""
    try:
        MathTextParser("path").parse(f"${symbol}$")
    except ValueError:
        return False
    return True
