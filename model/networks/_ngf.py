"""Network Geometry with Flavor (Bianconi and Rahmede, Phys. Rev. E 93, 032315, 2016)."""

import math

import numpy as np

from .._arrays import Integers, Seed
from .._errors import InputError
from .._inputs import whole
from .._topology._complex import Complex, from_tables
from .._topology._faces import MAX_SIMPLICES, check_count
from ._generator import Generator, apply_options


def ngf(
    N: int,
    *,
    dimension: int = 3,
    flavor: int = -1,
    cliques: bool = False,
    shuffle: bool = False,
    largest_component: bool = False,
    line_graph: bool = False,
    max_simplices: int = MAX_SIMPLICES,
    rng: Seed = None,
) -> Complex:
    """Grow a complex by gluing one d-simplex after another to a (d-1)-face.

    Parameters
    ----------
    N
        The number of nodes.
    dimension
        d, the dimension of the simplices that are glued.
    flavor
        A face that n + 1 simplices share is chosen with the weight 1 + flavor·n. So -1 gives a
        manifold, 0 uniform and 1 preferential attachment.
    cliques, shuffle, largest_component, line_graph
        The options of every network, as `model.networks` describes them.
    max_simplices
        The most simplices that any one dimension may have.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    Complex
        The complex, with its nodes in the order of their creation.

    Examples
    --------
    >>> from hodgesweep import model
    >>> K = model.networks.ngf(100, rng=0)
    >>> K.count(1), K.count(2), K.count(3)
    (294, 292, 97)
    """
    _check(N, dimension=dimension, flavor=flavor, max_simplices=max_simplices)
    rng = np.random.default_rng(rng)
    facets = _grow(int(N), int(dimension), int(flavor), rng)
    K = from_tables(range(int(N)), [facets], max_simplices=max_simplices)
    return apply_options(K, line_graph, largest_component, cliques, shuffle, rng)


def _check(N: int, *, dimension: int, flavor: int, max_simplices: int) -> None:
    dimension = whole("ngf: dimension", dimension, least=1)
    N = whole(f"ngf of dimension {dimension}: N", N, least=dimension + 1)
    if isinstance(flavor, bool) or flavor not in (-1, 0, 1):
        raise InputError(f"ngf: flavor must be -1, 0 or 1, not {flavor!r}.")
    check_count(dimension * N - math.comb(dimension + 1, 2), 1, max_simplices)


def _grow(N: int, dimension: int, flavor: int, rng: np.random.Generator) -> Integers:
    width = dimension + 1
    simplices = [tuple(range(width))]
    # A face has as many tickets as its weight. Ticket s·width + p is simplex s less its p-th node.
    tickets = list(range(width))
    for node, u in enumerate(rng.random(N - width).tolist(), width):
        drawn = int(u * len(tickets))
        index, omitted = divmod(tickets[drawn], width)
        if flavor == 1:
            tickets.append(tickets[drawn])
        elif flavor == -1:
            tickets[drawn] = tickets[-1]
            tickets.pop()
        first = len(simplices) * width
        tickets.extend(range(first, first + dimension))
        parent = simplices[index]
        simplices.append((*parent[:omitted], *parent[omitted + 1 :], node))
    return np.array(simplices, dtype=np.int64)


def _count(N: int, *, dimension: int, of: int, **_: int) -> int:
    """It starts as one d-simplex, and each further node is joined to d others."""
    return math.comb(dimension + 1, of + 1) + (N - dimension - 1) * math.comb(dimension, of)


GENERATOR = Generator(
    ngf,
    _check,
    links=lambda N, dimension, **_: N * dimension,
    top_dimension=lambda N, dimension, **_: dimension,
    count_simplices=_count,
    has_all_cliques=True,
)
