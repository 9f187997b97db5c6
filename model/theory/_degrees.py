"""Degree distributions."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from .._arrays import Floats, Integers
from .._errors import InputError, InputWarning
from .._inputs import real, whole
from .._topology._complete import CompleteGraph
from .._topology._complex import Complex
from ..networks._scale_free import check_degrees, power_law

DegreesLike = Complex | CompleteGraph | xr.DataArray | Mapping[int, float] | ArrayLike


def poisson_degrees(mean_degree: float = 12.0) -> xr.DataArray:
    """Give the degree distribution of a large `poisson` network.

    Parameters
    ----------
    mean_degree
        The mean number of links at a node.

    Returns
    -------
    xarray.DataArray
        The probability of each `degree`, for `annealed` and `kuramoto`. Negligible tails are cut.

    Examples
    --------
    >>> from hodgesweep import model
    >>> round(float(model.theory.poisson_degrees(2).sel(degree=0)), 4)
    0.1353
    """
    c = real("mean_degree", mean_degree, above=0)
    reach = 9 * math.sqrt(c) + 10
    degrees = np.arange(max(0, math.floor(c - reach)), math.ceil(c + reach))
    return _labelled(degrees, np.exp(degrees * math.log(c) - c - special.gammaln(degrees + 1)))


def scale_free_degrees(N: int, *, gamma: float = 2.5, min_degree: int = 6) -> xr.DataArray:
    """Give the degree distribution of a `scale_free` network, in which P(k) falls as a power of k.

    Parameters
    ----------
    N
        The number of nodes. The largest degree is √N, rounded down.
    gamma
        The exponent: P(k) is proportional to `k ** -gamma`.
    min_degree
        The smallest degree.

    Returns
    -------
    xarray.DataArray
        The probability of each `degree`, for `annealed` and `kuramoto`.

    Examples
    --------
    >>> from hodgesweep import model
    >>> model.theory.scale_free_degrees(100).degree.values.tolist()
    [6, 7, 8, 9, 10]
    """
    least, most = check_degrees(whole("scale_free: N", N, least=2), gamma, min_degree)
    return _labelled(*power_law(gamma, least, most))


def _labelled(degrees: Integers, probability: Floats) -> xr.DataArray:
    return xr.DataArray(probability, coords={"degree": degrees}, name="probability")


@dataclass(frozen=True)
class Degrees:
    """The positive degrees `k`, the `share` of all nodes with each, and the share `isolated`."""

    k: Floats
    share: Floats
    isolated: float = 0.0

    @property
    def link_share(self) -> Floats:
        """The share of the links' ends at each degree, k P(k) / ⟨k⟩."""
        return np.asarray(self.k * self.share / (self.k @ self.share))


# The rescaled coupling of the complete graph amounts to a degree of 1.
COMPLETE = Degrees(np.ones(1), np.ones(1))


def as_degrees(network: DegreesLike) -> Degrees:
    """Find the degree distribution of a network, of a weight for each degree, or of a list."""
    if isinstance(network, CompleteGraph):
        return COMPLETE
    if hasattr(network, "edges"):  # NumPy would take a graph's nodes for its degrees.
        raise InputError("Give a Complex, not a graph. Make one with Complex.from_networkx.")
    try:
        k, weight = (np.asarray(column, dtype=np.float64) for column in _columns(network))
    except (TypeError, ValueError) as error:
        raise _not_degrees() from error
    if k.ndim != 1 or k.shape != weight.shape or not np.isfinite([k, weight]).all():
        raise _not_degrees()
    if (k < 0).any() or (k % 1).any() or (weight < 0).any():
        raise _not_degrees()
    linked = (k > 0) & (weight > 0)
    if not linked.any():
        raise InputError("The theory needs a network with links, and this one has none.")
    if isinstance(network, Mapping) and _maps_nodes(k, weight):
        warnings.warn(
            "The mapping was read as a weight for each degree. If it gives the degree of each "
            "node, pass the list of its values instead.",
            InputWarning,
            stacklevel=3,
        )
    share = weight / weight.sum()
    return Degrees(k[linked], share[linked], float(share[k == 0].sum()))


def _maps_nodes(keys: Floats, values: Floats) -> bool:
    """Tell whether a mapping looks like `dict(graph.degree)`: many numbered nodes, most linked."""
    numbered = len(keys) > 10 and keys.min() <= 1 and np.ptp(keys) == len(keys) - 1
    degrees = not (values % 1).any() and values.max() < len(keys) and np.median(values) > 0
    return bool(numbered and degrees)


def _columns(network: DegreesLike) -> tuple[object, object]:
    """Split any form of `network` into its degrees and their weights."""
    if isinstance(network, xr.DataArray) and "degree" in network.coords:
        return network["degree"], network
    if isinstance(network, Mapping):
        return list(network), list(network.values())
    sequence = network.degrees if isinstance(network, Complex) else np.asarray(network, dtype=float)
    if sequence.ndim != 1:
        raise _not_degrees()
    return np.unique(sequence, return_counts=True)


def _not_degrees() -> InputError:
    return InputError(
        "Give a Complex, a distribution such as poisson_degrees(12) or {3: 0.5, 4: 0.5}, or a list "
        "of the nodes' degrees. Degrees are whole numbers, and neither they nor weights negative."
    )
