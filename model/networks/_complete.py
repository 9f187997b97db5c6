"""The complete graph."""

from .._inputs import whole
from .._topology._complete import CompleteGraph
from ._generator import Generator


def complete(N: int) -> CompleteGraph:
    """Give the complete graph, whose links are never built.

    Parameters
    ----------
    N
        The number of nodes.

    Returns
    -------
    CompleteGraph
        A graph in O(N) memory, with the paper's rescaled coupling and no triangles.
    """
    return CompleteGraph(whole("complete: N", N, least=2))


GENERATOR = Generator(complete, complete, links=lambda N: 0)
