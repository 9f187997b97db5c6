"""Which nodes of a network count as hubs, and the arrays with which `_hubs` treats them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ..._arrays import Floats, Reals
from ..._simd._lanes import WIDTH, aligned
from ..._simd._sliced import Block, Sliced, sliced
from ..._solvers._bogacki_shampine import EVALUATIONS
from ..._solvers._spectrum import largest_eigenvalue
from ._hubs import FIELDS, PSI, THETA, NodeHubs

# On fewer nodes, or with a largest degree below this multiple of the others', hubs cost too little.
_FEWEST_NODES, _LEAST_CONTRAST = 3000, 3
# The hubs hold at most this share of the links' ends. More would make their fields too fast.
_SHARE_OF_ENDS = 0.6


@dataclass(frozen=True)
class HubChoice:
    """The first nodes in the kernel's order, in whole lanes."""

    degrees: Floats
    paces: Floats
    links: Sliced  # their columns of A
    mean_degree: float
    radius: float  # the largest eigenvalue of the Laplacian, with their rows slowed

    @classmethod
    def of(cls, adjacency: sparse.csr_array, k: Floats) -> "HubChoice | None":
        """Choose among nodes in falling order of their degree k. None if there are no hubs."""
        if len(k) < _FEWEST_NODES:
            return None
        count = int(np.searchsorted(np.cumsum(k), _SHARE_OF_ENDS * k.sum()))
        # Whole lanes, and one at least, for a star.
        count = max(count // WIDTH, 1) * WIDTH
        ordinary = max(k[count], 1)
        if k[0] < _LEAST_CONTRAST * ordinary or not k[count - 1]:
            return None
        paces = ordinary / np.maximum(k, ordinary)
        root = np.sqrt(paces)
        radius = largest_eigenvalue(
            lambda x: k * paces * x - root * (adjacency @ (root * x)), k * paces
        )
        links = sliced(sparse.csr_array(adjacency[:, :count]))
        return cls(k[:count], paces[:count], links, float(k.mean()), radius)

    def hubs(self, theta: Block, psi: Block, frequencies: Floats, real: DTypeLike) -> NodeHubs:
        """The hubs of y's blocks θ and ψ, with new arrays for their steps."""
        size = len(self.degrees)

        def zeros(*rows: int) -> Reals:
            return aligned(int(np.prod(rows)) * size, real).reshape(*rows, size)

        own = zeros(2)
        for signal, block in (THETA, theta), (PSI, psi):
            if block.size:
                own[signal] = frequencies[block.start : block.start + size]
        return NodeHubs(
            size=size,
            starts=(theta.start if theta.size else -1, psi.start if psi.size else -1),
            links=self.links,
            inverse_degrees=(1 / self.degrees).astype(real),
            speeds=2 * np.pi * abs(own).reshape(2, -1, WIDTH).max(axis=2).astype(np.float64),
            paces=self.paces.astype(real),
            excess=(1 / self.paces - 1).astype(real),
            frequencies=own,
            mean_degree=self.mean_degree,
            drifts=zeros(2),
            latest=zeros(FIELDS),
            fields=zeros(EVALUATIONS, FIELDS),
            moves=zeros(2, 2),
            gaps=zeros(),
        )
