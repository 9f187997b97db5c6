"""The complete graph, whose links are never stored."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Integers, Seed
from .._errors import InputError


@dataclass(frozen=True)
class CompleteGraph:
    """The graph of all N(N - 1)/2 links on N nodes, with no triangles, in O(N) memory.

    Its dynamics use the paper's rescaled coupling, σ/(N - 1), and follow the links only through
    their projections on the nodes.

    Parameters
    ----------
    nodes
        The number of nodes N, 2 or more.

    Examples
    --------
    >>> from hodgesweep import model
    >>> model.CompleteGraph(100_000).count(1)
    4999950000
    """

    nodes: int

    def __post_init__(self) -> None:
        if not isinstance(self.nodes, int | np.integer) or self.nodes < 2:
            raise InputError(f"A complete graph needs a whole N of 2 or more, not {self.nodes!r}.")
        # A NumPy integer would overflow in the count of links.
        object.__setattr__(self, "nodes", int(self.nodes))

    def count(self, dimension: int) -> int:
        """Count the simplices of one dimension.

        Parameters
        ----------
        dimension
            0 for nodes, 1 for links.

        Returns
        -------
        int
            Their number, which is 0 for every higher dimension.
        """
        return {0: self.nodes, 1: self.nodes * (self.nodes - 1) // 2}.get(dimension, 0)

    @property
    def degrees(self) -> Integers:
        """The number of links at each node."""
        return np.full(self.nodes, self.nodes - 1, dtype=np.int64)

    @property
    def weights(self) -> None:
        """None, since all links are alike."""

    @property
    def components(self) -> int:
        """The number of connected components."""
        return 1

    def projected_frequencies(
        self, *, mean: float = 0.0, std: float = 1.0, rng: Seed = None
    ) -> Floats:
        """Draw the projection ω̂ = B₁ω̃ of Gaussian link frequencies ω̃, without drawing ω̃ itself.

        Parameters
        ----------
        mean
            The links' mean frequency in rescaled units: each ω̃ has the mean `mean`/N.
        std
            Their standard deviation in rescaled units: each ω̃ has `std`/√(N - 1).
        rng
            A seed or a NumPy generator. By default, fresh randomness.

        Returns
        -------
        numpy.ndarray
            One value for each node. They sum to 0.
        """
        N = self.nodes
        z = np.random.default_rng(rng).standard_normal(N)
        drift = (2 * np.arange(N) - N + 1) * mean / N
        return np.asarray(drift + std * np.sqrt(N / (N - 1)) * (z - z.mean()))

    def projected_phases(self, *, rng: Seed = None) -> Floats:
        """Draw the projection ψ = B₁φ of uniform link phases φ, without drawing φ itself.

        Parameters
        ----------
        rng
            A seed or a NumPy generator. By default, fresh randomness.

        Returns
        -------
        numpy.ndarray
            One uniform phase for each node. They sum to 0 modulo 2π.
        """
        psi = np.random.default_rng(rng).uniform(0, 2 * np.pi, self.nodes)
        psi[-1] = -psi[:-1].sum() % (2 * np.pi)
        return psi
