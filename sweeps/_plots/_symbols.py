"""The symbols on the axes: those that the families declare, and those of a grid's keywords."""

from matplotlib.axes import Axes

from ...model._internal import QUANTITIES

SIGMA = r"$\sigma$"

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


def symbol(name: str, default: str) -> str:
    """Give the LaTeX for a variable or a keyword, without dollar signs."""
    return _SYMBOLS.get(name, default)


def set_ylabel(panel: Axes, name: str) -> None:
    """Label the y axis with the symbol of a variable or a keyword, or else with its name."""
    known = name in _SYMBOLS
    panel.set_ylabel(f"${_SYMBOLS[name]}$" if known else name, parse_math=known)
