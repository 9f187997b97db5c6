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
from ._degrees import COMPLETE, Degrees, DegreesLike, as_degrees
from ._links import Centred, Cohort, Tabulated, histogram, initial_slope, points
from ._nodes import Nodes

# The complete graph's mean frequencies are uniform; this many midpoints stand for them.
_MIDPOINTS = 2**16


def complete_graph(
    sigma: ArrayLike, *, node_std: float = 1.0, link_mean: float = 0.0, link_std: float = 1.0
) -> xr.Dataset:
    """Compute the synchronised steady states of `NL` on the complete graph at large N.

    Frequencies are Gaussian, and all values are in the paper's rescaled units.

    Parameters
    ----------
    sigma
        One coupling σ, or a list of them. None may be negative.
    node_std
        The standard deviation of the nodes' frequencies. Their mean drops out.
    link_mean
        The mean of the links' frequencies.
    link_std
        The standard deviation of the links' frequencies.

    Returns
    -------
    xarray.Dataset
        These variables:

        - `R0` and `R_down` over `sigma` and `branch`, which is "stable" or "unstable". They are
          NaN where a branch does not exist.
        - `R0_hat` and `R_down_hat`, the same weighted by degree, and `S`, the weighted mean of
          sin ψ.
        - `sigma_c`, the fold at which the branches meet, with `R0_c` and `R_down_c` there.
        - `J0` and `J1`: at large σ the unstable branch has R0 → J0/σ² and R_down → J1/σ.

    Examples
    --------
    >>> from hodgesweep import model
    >>> curves = model.theory.complete_graph([2, 3, 4])
    >>> curves.R0.sel(branch="stable").values.round(3).tolist()
    [nan, 0.905, 0.961]
    >>> round(float(curves.sigma_c), 3)
    2.478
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
    network: DegreesLike,
    sigma: ArrayLike,
    *,
    node_std: float = 1.0,
    link_mean: float = 0.0,
    link_std: float = 1.0,
    link_frequencies: ArrayLike | None = None,
) -> xr.Dataset:
    """Compute the synchronised steady states of `NL` on a network, in the annealed approximation.

    The result is averaged over Gaussian link frequencies, unless `link_frequencies` gives them.

    Parameters
    ----------
    network
        A `Complex` or a `CompleteGraph`; a degree distribution (`poisson_degrees`,
        `scale_free_degrees` or a mapping from degree to weight); or a list of the nodes' degrees.
        The last two stand for a network whose nodes are in random order.
    sigma
        One coupling σ, or a list of them. None may be negative.
    node_std
        The standard deviation of the nodes' frequencies. Their mean drops out.
    link_mean
        The mean of the links' frequencies.
    link_std
        The standard deviation of the links' frequencies.
    link_frequencies
        The frequency of each row of `network.simplices(1)`, in place of `link_mean` and
        `link_std`. It needs a `Complex`.

    Returns
    -------
    xarray.Dataset
        The same variables as `complete_graph` returns. `J0` is NaN with `link_frequencies` or
        `link_std=0`.

    Examples
    --------
    >>> from hodgesweep import model
    >>> curves = model.theory.annealed(model.theory.poisson_degrees(12), [0.5, 1.0])
    >>> round(float(curves.sigma_c), 3)
    0.347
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
    sigma: ArrayLike, *, network: DegreesLike | None = None, node_std: float = 1.0
) -> xr.Dataset:
    """Compute the steady state of the classical Kuramoto model, for Gaussian frequencies.

    Parameters
    ----------
    sigma
        One coupling σ, or a list of them. None may be negative.
    network
        A network or its degrees, as in `annealed`. By default the complete graph, with its
        rescaled coupling.
    node_std
        The standard deviation of the nodes' frequencies. Their mean drops out.

    Returns
    -------
    xarray.Dataset
        `R0` and the degree-weighted `R0_hat` over `sigma`, and the onset `sigma_c`, up to which
        both are 0.

    Examples
    --------
    >>> from hodgesweep import model
    >>> curve = model.theory.kuramoto([1, 2])
    >>> curve.R0.values.round(3).tolist()
    [0.0, 0.715]
    >>> round(float(curve.sigma_c), 3)
    1.596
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
    """Solve for both branches at each σ. `slope` is that of R_down in σ R0 at 0, and gives J0."""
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
    """Group a complex's nodes by degree, each with its y = ω̂/k for these link frequencies."""
    projected, each = K.boundary(1) @ frequencies, K.degrees
    return [
        Cohort(k, share, link_share, projected[each == k] / k)
        for k, share, link_share in zip(degrees.k, degrees.share, degrees.link_share, strict=True)
    ]


def _shuffled_cohorts(degrees: Degrees, mean: float) -> list[Cohort]:
    """Give the mean values of y = ω̂/k for each degree, when the nodes are in random order.

    A node then comes after 0, 1, … or k of its neighbours with equal chance, so the means are
    evenly spaced from -`mean` to `mean`.
    """
    return [
        Cohort(k, share, link_share, np.linspace(-mean, mean, int(k) + 1 if mean else 1))
        for k, share, link_share in zip(degrees.k, degrees.share, degrees.link_share, strict=True)
    ]


def _averaged(
    cohorts: list[Cohort], degrees: Degrees, std: float
) -> tuple[Centred | Tabulated, float]:
    """Find the distribution of y = ω̂/k, and the slope of R_down in σ R0 at 0."""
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
