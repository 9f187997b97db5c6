"""The complete graph."""

from .._inputs import whole
from .._topology._complete import CompleteGraph


def complete(N: int) -> CompleteGraph:
    """The complete graph in O(N) memory, with the paper's rescaled coupling and no triangles."""
    return CompleteGraph(whole("complete: N", N, least=2))
