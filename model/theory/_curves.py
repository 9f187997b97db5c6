"""The theory's curves, as xarray."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import InputError
from .._inputs import finite_array, real
from .._topology._complete import CompleteGraph
from .._topology._complex import Complex
from ._branches import Curve, Steady
from ._degrees import COMPLETE, Degrees, Network, as_degrees
from ._links import Centred, Cohort, Tabulated, histogram, initial_slope, points
from ._nodes import Nodes

# The complete graph's mean frequencies are uniform; this many midpoints stand for them.
_MIDPOINTS = 2**16


def complete_graph(
    sigma: ArrayLike, *, node_std: float = 1.0, link_mean: float = 0.0, link_std: float = 1.0
) -> xr.Dataset:
    """The synchronised states of `NL` on the complete graph, in the paper's rescaled units.

    Returns `R0`, `R_down`, `R0_hat`, `R_down_hat` and `S` over (sigma, branch), NaN where a branch
    does not exist; the fold `sigma_c` with `R0_c` and `R_down_c`; and `J0` and `J1`, of the
    unstable branch's limits R0 → J0/σ² and R_down → J1/σ. The nodes' mean frequency drops out.
    """
    grid, nodes = _couplings(sigma), _nodes(COMPLETE, node_std)
    mean, std = _gaussian(link_mean, link_std)
    if mean == 0:
        return _dataset(grid, nodes, *_averaged([Cohort(1, 1, 1, np.zeros(1))], COMPLETE, std))
    means = mean * ((2 * np.arange(_MIDPOINTS) + 1) / _MIDPOINTS - 1)
    # The slope is (π/2) G(0) here, as the frequencies are symmetric.
    inside = math.erf(abs(mean) / (std * math.sqrt(2))) if std else 1.0
    slope = math.pi / 2 * inside / abs(2 * mean)
    return _dataset(grid, nodes, histogram([Cohort(1, 1, 1, means)], std, 0), slope)


def annealed(
    network: Network,
    sigma: ArrayLike,
    *,
    node_std: float = 1.0,
    link_mean: float = 0.0,
    link_std: float = 1.0,
    link_frequencies: ArrayLike | None = None,
) -> xr.Dataset:
    """The synchronised states of `NL` on an annealed network, as `complete_graph` gives them.

    `network` is a `Complex`, a degree distribution (`poisson_degrees`, `scale_free_degrees` or a
    mapping from degree to weight), or the nodes' degrees; the last two have their nodes in random
    order. The result is averaged over Gaussian link frequencies, unless `link_frequencies` gives
    one for each link of a `Complex`. Then, or with `link_std=0`, `J0` is NaN.
    """
    if isinstance(network, CompleteGraph) and link_frequencies is None:
        return complete_graph(sigma, node_std=node_std, link_mean=link_mean, link_std=link_std)
    degrees = as_degrees(network)
    grid, nodes = _couplings(sigma), _nodes(degrees, node_std)
    mean, std = _gaussian(link_mean, link_std)
    if link_frequencies is not None:
        if not isinstance(network, Complex):
            raise InputError(
                "link_frequencies need a Complex. Give link_mean and link_std instead."
            )
        if (mean, std) != (0, 1):
            raise InputError("Give either link_frequencies, or link_mean and link_std.")
        cohorts, std = _cohorts(network, degrees, _one_a_link(link_frequencies, network)), 0.0
    elif isinstance(network, Complex):
        cohorts = _cohorts(network, degrees, np.full(network.count(1), mean))
    else:
        cohorts = _shuffled_cohorts(degrees, mean)
    return _dataset(grid, nodes, *_averaged(cohorts, degrees, std))


def kuramoto(
    sigma: ArrayLike, *, network: Network | None = None, node_std: float = 1.0
) -> xr.Dataset:
    """The classical model's `R0` and `R0_hat` over sigma, which are 0 up to the onset `sigma_c`.

    `network` is as in `annealed`. The default is the complete graph with its rescaled coupling.
    """
    grid, nodes = (
        _couplings(sigma),
        _nodes(COMPLETE if network is None else as_degrees(network), node_std),
    )
    order = np.reshape([nodes.classical_order(value) for value in grid.flat], (*grid.shape, 2))
    dims = ("sigma",) * grid.ndim
    return xr.Dataset(
        {"R0": (dims, order[..., 0]), "R0_hat": (dims, order[..., 1]), "sigma_c": nodes.threshold},
        coords={"sigma": grid},
    )


def _dataset(grid: Floats, nodes: Nodes, links: Centred | Tabulated, slope: float) -> xr.Dataset:
    curve = Curve(nodes, links)
    states = [(curve.stable(value), curve.unstable(value)) for value in grid.ravel().tolist()]
    table = np.reshape(states, (*grid.shape, 2, len(Steady._fields)))
    dims = ("sigma",) * grid.ndim + ("branch",)
    sigma_c, at_fold = curve.fold
    return xr.Dataset(
        {name: (dims, table[..., column]) for column, name in enumerate(Steady._fields)},
        coords={"sigma": grid, "branch": ["stable", "unstable"]},
    ).assign(
        sigma_c=sigma_c,
        R0_c=at_fold.R0,
        R_down_c=at_fold.R_down,
        J0=nodes.threshold / slope if slope else math.inf,
        J1=nodes.threshold,
    )


def _cohorts(K: Complex, degrees: Degrees, frequencies: Floats) -> list[Cohort]:
    projected, each = K.boundary(1) @ frequencies, K.degrees
    return [
        Cohort(k, share, link_share, projected[each == k] / k)
        for k, share, link_share in zip(degrees.k, degrees.share, degrees.link_share, strict=True)
    ]


def _shuffled_cohorts(degrees: Degrees, mean: float) -> list[Cohort]:
    """In random order, a node comes after 0, 1, … or k of its neighbours with equal chance."""
    return [
        Cohort(k, share, link_share, np.linspace(-mean, mean, int(k) + 1 if mean else 1))
        for k, share, link_share in zip(degrees.k, degrees.share, degrees.link_share, strict=True)
    ]


def _averaged(
    cohorts: list[Cohort], degrees: Degrees, std: float
) -> tuple[Centred | Tabulated, float]:
    """The distribution of y = ω̂/k, and the slope of R_down in σ R0 at 0."""
    if std == 0:
        return points(cohorts, degrees.isolated), math.nan
    slope = initial_slope(cohorts, std)
    if any(cohort.means.any() for cohort in cohorts):
        return histogram(cohorts, std, degrees.isolated), slope
    return Centred(degrees, std), slope


def _nodes(degrees: Degrees, node_std: float) -> Nodes:
    return Nodes(degrees, real("node_std", node_std, above=0))


def _gaussian(link_mean: float, link_std: float) -> tuple[float, float]:
    if real("link_std", link_std) < 0:
        raise InputError(f"link_std must be 0 or more, not {link_std!r}.")
    return real("link_mean", link_mean), float(link_std)


def _couplings(sigma: ArrayLike) -> Floats:
    grid = finite_array("sigma", sigma)
    if grid.ndim > 1 or (grid < 0).any():
        raise InputError("sigma must be one coupling or a list of them, none negative.")
    return grid


def _one_a_link(link_frequencies: ArrayLike, K: Complex) -> Floats:
    frequencies = finite_array("link_frequencies", link_frequencies)
    if frequencies.shape != (K.count(1),):
        raise InputError(
            f"link_frequencies has the shape {frequencies.shape}. Give one for each of the "
            f"{K.count(1)} links, in the order of simplices(1)."
        )
    return frequencies
