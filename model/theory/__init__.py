"""Steady states of `NL` and the classical Kuramoto model at large N, for Gaussian frequencies."""

from ._curves import annealed, complete_graph, kuramoto
from ._degrees import poisson_degrees, scale_free_degrees

__all__ = ["annealed", "complete_graph", "kuramoto", "poisson_degrees", "scale_free_degrees"]
