"""Erdős–Rényi graphs."""

import math

import numpy as np

from .._arrays import Integers, Seed
from .._errors import InputError
from .._inputs import real, whole
from .._topology._complex import Complex, from_tables
from .._topology._faces import MAX_SIMPLICES, check_count
from ._generator import Generator, apply_options


def poisson(
    N: int,
    *,
    mean_degree: float = 12.0,
    cliques: bool = False,
    shuffle: bool = False,
    largest_component: bool = False,
    line_graph: bool = False,
    max_simplices: int = MAX_SIMPLICES,
    rng: Seed = None,
) -> Complex:
    """Draw an Erdős–Rényi graph, in a time that grows as its nodes and links do.

    Parameters
    ----------
    N
        The number of nodes.
    mean_degree
        Each pair of nodes is linked with the probability mean_degree / (N - 1).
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
    _check(N, mean_degree=mean_degree, max_simplices=max_simplices)
    rng = np.random.default_rng(rng)
    N = int(N)
    links = _pairs(N, _successes(math.comb(N, 2), mean_degree / (N - 1), rng))
    K = from_tables(range(N), [links], max_simplices=max_simplices)
    return apply_options(K, line_graph, largest_component, cliques, shuffle, rng)


def _check(N: int, *, mean_degree: float, max_simplices: int) -> None:
    N = whole("poisson: N", N, least=2)
    if real("poisson: mean_degree", mean_degree, above=0) > N - 1:
        raise InputError(
            f"poisson: mean_degree = {mean_degree:g} is impossible on N = {N} nodes. "
            f"Lower it to {N - 1} or less, or raise N."
        )
    check_count(N, 0, max_simplices)
    check_count(N * mean_degree / 2, 1, max_simplices)


def _successes(trials: int, p: float, rng: np.random.Generator) -> Integers:
    """Which trials succeed, from the geometric gaps between them."""
    if p == 1:
        return np.arange(trials)
    batch = int(trials * p + 5 * math.sqrt(trials * p)) + 1
    found = [np.array([-1])]
    while found[-1][-1] < trials:
        failures = np.minimum(np.log1p(-rng.random(batch)) / math.log1p(-p), trials)
        found.append(found[-1][-1] + np.cumsum(failures.astype(np.int64) + 1))
    successes = np.concatenate(found)
    return successes[1 : np.searchsorted(successes, trials)]


def _pairs(N: int, ranks: Integers) -> Integers:
    """The pairs i < j that have these ranks in lexicographic order."""
    nodes = np.arange(N)
    firsts = nodes * (2 * N - nodes - 1) // 2
    low = np.searchsorted(firsts, ranks, side="right") - 1
    return np.column_stack([low, ranks - firsts[low] + low + 1])


GENERATOR = Generator(poisson, _check, links=lambda N, mean_degree: N * mean_degree / 2)
