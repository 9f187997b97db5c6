"""Uncorrelated scale-free graphs."""

import math

import numpy as np

from .._arrays import Floats, Integers, Seed
from .._errors import InputError
from .._inputs import real, whole
from .._topology._complex import Complex, from_tables
from .._topology._faces import MAX_SIMPLICES, check_count
from ._generator import Generator, apply_options
from ._stubs import match_stubs


def scale_free(
    N: int,
    *,
    gamma: float = 2.5,
    min_degree: int = 6,
    cliques: bool = False,
    shuffle: bool = False,
    largest_component: bool = False,
    line_graph: bool = False,
    max_simplices: int = MAX_SIMPLICES,
    rng: Seed = None,
) -> Complex:
    """Draw a random simple graph whose degrees follow k^-γ from min_degree to √N.

    Stopping at √N keeps the degrees of neighbours uncorrelated.

    Parameters
    ----------
    N
        The number of nodes.
    gamma
        γ, the exponent of the power law.
    min_degree
        The least degree.
    cliques, shuffle, largest_component, line_graph
        The options of every network, as `model.networks` describes them.
    max_simplices
        The most simplices that any one dimension may have.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    Complex
        The graph. It has no triangles unless `cliques` is set.
    """
    _check(N, gamma=gamma, min_degree=min_degree, max_simplices=max_simplices)
    rng = np.random.default_rng(rng)
    N = int(N)
    degrees, probability = power_law(gamma, int(min_degree), math.isqrt(N))
    steps = np.cumsum(probability[:-1])
    links = match_stubs(
        lambda: degrees[np.searchsorted(steps, rng.random(N), side="right")],
        kind="scale_free",
        dimension=1,
        max_degree=math.isqrt(N),
        max_simplices=max_simplices,
        rng=rng,
    )
    K = from_tables(range(N), [links], max_simplices=max_simplices)
    return apply_options(K, line_graph, largest_component, cliques, shuffle, rng)


def _check(N: int, *, gamma: float, min_degree: int, max_simplices: int) -> None:
    N = whole("scale_free: N", N, least=2)
    least, most = check_degrees(N, gamma, min_degree)
    if least == most and N * most % 2:
        raise InputError(
            f"scale_free: no graph has {N} nodes that all have degree {most}. "
            "Lower min_degree, or change N."
        )
    check_count(N, 0, max_simplices)
    degrees, probability = power_law(gamma, least, most)
    check_count(N * float(degrees @ probability) / 2, 1, max_simplices)


def check_degrees(N: int, gamma: float, min_degree: int) -> tuple[int, int]:
    """The least and the greatest degree."""
    real("scale_free: gamma", gamma, above=1)
    least, most = whole("scale_free: min_degree", min_degree, least=1), math.isqrt(N)
    if least > most:
        raise InputError(
            f"scale_free: degrees run from min_degree = {least} to √N, which is {most} at N = {N}. "
            f"Lower min_degree, or raise N to {least**2} or more."
        )
    return least, most


def power_law(gamma: float, least: int, most: int) -> tuple[Integers, Floats]:
    """The degrees least..most, and their probabilities in proportion to k^-γ."""
    degrees = np.arange(least, most + 1)
    weights = (degrees / least) ** -gamma
    return degrees, weights / weights.sum()


GENERATOR = Generator(scale_free, _check, links=lambda N, min_degree, **_: N * min_degree)
