"""The complete graph, which is never built."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Integers, Seed
from .._errors import InputError


@dataclass(frozen=True)
class CompleteGraph:
    """All N(N-1)/2 links on `nodes` nodes and no triangles, in O(N) memory.

    Its dynamics use the paper's rescaled coupling, σ/(N-1).
    """

    nodes: int

    def __post_init__(self) -> None:
        if not isinstance(self.nodes, int | np.integer) or self.nodes < 2:
            raise InputError(f"A complete graph needs a whole N of 2 or more, not {self.nodes!r}.")
        # A NumPy integer would overflow in the count of links.
        object.__setattr__(self, "nodes", int(self.nodes))

    def count(self, dimension: int) -> int:
        """The number of simplices of one dimension."""
        return {0: self.nodes, 1: self.nodes * (self.nodes - 1) // 2}.get(dimension, 0)

    @property
    def degrees(self) -> Integers:
        """The number of links at each node."""
        return np.full(self.nodes, self.nodes - 1, dtype=np.int64)

    @property
    def components(self) -> int:
        """The number of connected components."""
        return 1

    def projected_frequencies(
        self, *, mean: float = 0.0, std: float = 1.0, rng: Seed = None
    ) -> Floats:
        """Draw ω̂ = B₁ω̃ for Gaussian ω̃ of mean `mean`/N and deviation `std`/√(N-1)."""
        N = self.nodes
        z = np.random.default_rng(rng).standard_normal(N)
        drift = (2 * np.arange(N) - N + 1) * mean / N
        return np.asarray(drift + std * np.sqrt(N / (N - 1)) * (z - z.mean()))

    def projected_phases(self, *, rng: Seed = None) -> Floats:
        """Draw ψ = B₁φ for uniform φ: uniform, with a sum of 0 modulo 2π."""
        psi = np.random.default_rng(rng).uniform(0, 2 * np.pi, self.nodes)
        psi[-1] = -psi[:-1].sum() % (2 * np.pi)
        return psi
