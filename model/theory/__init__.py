"""Steady states at large N: of `NL`, of the Kuramoto model with lag or noise, and of `triadic`."""

from ._curves import annealed, complete_graph, kuramoto
from ._degrees import poisson_degrees, scale_free_degrees
from ._exact import lagged, noisy, triadic

__all__ = [
    "annealed",
    "complete_graph",
    "kuramoto",
    "lagged",
    "noisy",
    "poisson_degrees",
    "scale_free_degrees",
    "triadic",
]
