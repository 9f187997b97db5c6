"""The configuration model of complexes (Courtney and Bianconi, Phys. Rev. E 93, 062311, 2016)."""

import math

import numpy as np

from .._arrays import Integers, Seed
from .._errors import InputError
from .._inputs import real, whole
from .._topology._complex import Complex, from_tables
from .._topology._faces import MAX_SIMPLICES, check_count
from ._generator import Generator, apply_options
from ._stubs import match_stubs


def configuration(
    N: int,
    *,
    dimension: int = 3,
    gamma: float = 2.8,
    min_degree: int = 2,
    cliques: bool = False,
    shuffle: bool = False,
    largest_component: bool = False,
    line_graph: bool = False,
    max_simplices: int = MAX_SIMPLICES,
    rng: Seed = None,
) -> Complex:
    """Draw random d-simplices, such that the number that each node is in follows a power law.

    A node is in ⌊min_degree · u^(-1/(γ-1))⌋ simplices, with u uniform, and in no more than N - 1.
    Up to d nodes get one more, to fill the last simplex.

    Parameters
    ----------
    N
        The number of nodes.
    dimension
        d, the dimension of the simplices.
    gamma
        γ, the exponent of the power law.
    min_degree
        The fewest simplices that a node is in.
    cliques, shuffle, largest_component, line_graph
        The options of every network, as `model.networks` describes them.
    max_simplices
        The most simplices that any one dimension may have.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    Complex
        The simplices and their faces.
    """
    _check(N, dimension=dimension, gamma=gamma, min_degree=min_degree, max_simplices=max_simplices)
    rng = np.random.default_rng(rng)
    N, dimension = int(N), int(dimension)
    most = _max_degree(N, dimension)
    facets = match_stubs(
        lambda: _degrees(N, gamma, int(min_degree), most, rng),
        kind="configuration",
        dimension=dimension,
        max_degree=most,
        max_simplices=max_simplices,
        rng=rng,
    )
    K = from_tables(range(N), [facets], max_simplices=max_simplices)
    return apply_options(K, line_graph, largest_component, cliques, shuffle, rng)


def _check(N: int, *, dimension: int, gamma: float, min_degree: int, max_simplices: int) -> None:
    dimension = whole("configuration: dimension", dimension, least=1)
    N = whole(f"configuration of dimension {dimension}: N", N, least=dimension + 1)
    real("configuration: gamma", gamma, above=1)
    most = _max_degree(N, dimension)
    if whole("configuration: min_degree", min_degree, least=1) > most:
        raise InputError(
            f"configuration: min_degree = {min_degree} is more than the {most} simplices that a "
            f"node can be in at N = {N}. Lower it, or raise N."
        )
    if min_degree == most and N * most % (dimension + 1):
        raise InputError(
            f"configuration: {N} nodes of degree {most} fill no whole number of simplices of "
            f"dimension {dimension}. Lower min_degree, or change N."
        )
    check_count(N, 0, max_simplices)
    check_count(N * min_degree / (dimension + 1), dimension, max_simplices)


def _max_degree(N: int, dimension: int) -> int:
    return min(N - 1, math.comb(N - 1, dimension))


def _degrees(N: int, gamma: float, least: int, most: int, rng: np.random.Generator) -> Integers:
    lowest = (least / (most + 1)) ** (gamma - 1)
    u = 1 - (1 - lowest) * rng.random(N)
    return np.asarray(np.minimum(least * u ** (-1 / (gamma - 1)), most), dtype=np.int64)


GENERATOR = Generator(
    configuration,
    _check,
    links=lambda N, dimension, min_degree, **_: N * dimension * min_degree,
    top_dimension=lambda N, dimension, **_: dimension,
)
