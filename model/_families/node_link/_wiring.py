"""From a complex to the kernel's arrays: which variable stands where, and what it is wired to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from ..._arrays import Floats, Integers
from ..._simd._gathers import HEIGHT
from ..._simd._lanes import PACKED, WIDTH, aligned
from ..._simd._sliced import padded, sliced, sliced_for_packing
from ..._solvers._solver import Problem
from ..._solvers._spectrum import largest_eigenvalue
from ._coupling import WHOLE, Block, Coupling, Scratch, Wiring
from ._model import NodeLink

_NOTHING = sparse.csr_array((0, 0), dtype=np.int8)
_UNWIRED = sliced(_NOTHING)
_NONE = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Arrangement:
    """The wiring, and for each block of y the simplices that it holds, in its order."""

    wiring: Wiring
    members: tuple[Integers, Integers, Integers]

    @property
    def blocks(self) -> tuple[Block, Block, Block]:
        return self.wiring.theta, self.wiring.psi, self.wiring.u

    def arranged(self, theta: Floats, psi: Floats, u: Floats) -> Floats:
        """Arrange signals in radians as a y in turns."""
        y = aligned(self.wiring.u.stop + WIDTH, np.float64)
        for block, members, signal in zip(self.blocks, self.members, (theta, psi, u), strict=True):
            y[block.start : block.start + block.size] = signal[members] / (2 * np.pi)
        return y

    def fill(self, y: Floats, theta: Floats, psi: Floats, u: Floats) -> None:
        """The reverse of `arranged`. What y does not hold is left as it is."""
        for block, members, signal in zip(self.blocks, self.members, (theta, psi, u), strict=True):
            signal[members] = 2 * np.pi * y[block.start : block.start + block.size]

    def problem(self, frequencies: Floats, real: DTypeLike) -> Problem:
        """The equations in one precision, with new arrays for their evaluations."""
        w = self.wiring
        degrees = aligned(len(w.degrees), real)
        degrees[:] = w.degrees
        nodes = len(w.neighbours.starts) * HEIGHT
        scratch = Scratch(
            sines=aligned(w.psi.stop, real),
            cosines=aligned(w.psi.stop, real),
            sin_chi=aligned(w.chi.stop, real),
            table=aligned(PACKED * nodes, real),
            gains=np.zeros(3),
            outside=np.zeros(2),
            centres=np.zeros(3),
        )
        rhs = Coupling(w._replace(degrees=degrees), scratch)
        return Problem(rhs, frequencies, self._weights(), scratch.centres, sum(costs(w)) + 2000)

    def _weights(self) -> Floats:
        """Weight errors so that each signal counts alike, and the links cannot hide the nodes."""
        blocks = [block for block in self.blocks if block.size]
        weights = np.empty(self.wiring.u.stop // WIDTH)
        for start, stop, size in blocks:
            weights[start // WIDTH : stop // WIDTH] = (2 * np.pi) ** 2 / (size * len(blocks))
        # An error in ψ sums those of k phases φ, so this measures it as φ's. Dividing a hub's by
        # its own k would double the error in R just above a backward jump.
        start, stop, size = self.wiring.psi
        mean_degree = self.wiring.degrees[start:stop].sum() / max(size, 1)
        weights[start // WIDTH : stop // WIDTH] /= max(mean_degree, 1)
        return weights


def costs(w: Wiring) -> tuple[int, int]:
    """The cost of evaluating (θ, ψ), and u, in indexed loads. A variable takes about three."""
    lower = len(w.neighbours.columns) + len(w.faces.columns) + 3 * w.u.start
    return lower, len(w.curl.columns) + len(w.cofaces.columns) + 3 * w.u.size


def _blocks(*sizes: int) -> list[Block]:
    stops = np.cumsum([padded(size) for size in sizes]).tolist()
    return [Block(stop - padded(size), stop, size) for size, stop in zip(sizes, stops, strict=True)]


def _degrees(*parts: NDArray[Any]) -> Floats:
    return np.concatenate([np.append(k, np.zeros(padded(len(k)) - len(k))) for k in parts])


def _longest_first(lengths: NDArray[Any]) -> Integers:
    # Besides saving padding, this puts the hubs, which are read most often, side by side.
    return np.argsort(-lengths, kind="stable")


@dataclass(frozen=True)
class _Laplacian:
    """BBᵀ = k - A, with its rows in the kernel's order."""

    members: Integers
    degrees: Floats
    adjacency: sparse.csr_array
    radius: float

    @classmethod
    def of(cls, boundary: sparse.csr_array) -> "_Laplacian":
        k = np.diff(boundary.indptr).astype(np.float64)
        members = _longest_first(k)
        rows, k = boundary[members], k[members]
        adjacency = sparse.csr_array(sparse.diags_array(k) - rows @ rows.T)
        adjacency.sort_indices()
        return cls(members, k, adjacency, largest_eigenvalue(lambda x: k * x - adjacency @ x, k))


_ABSENT = _Laplacian(_NONE, np.empty(0), _NOTHING, 0.0)


def _upper(boundary: sparse.csr_array | None) -> tuple[Integers, Any, Any, float]:
    """The members of u, B₊ᵀ and B₊ in the kernel's order, and the largest eigenvalue of B₊B₊ᵀ."""
    if boundary is None:
        return _NONE, _NOTHING, _NOTHING, 0.0
    counts = np.diff(boundary.indptr)
    members = _longest_first(counts)[: np.count_nonzero(counts)]
    curl = boundary[members].T.tocsr()
    # Each simplex follows its least shared face, so both products read memory nearly in order.
    simplices = np.argsort(curl.indices[curl.indptr[1:] - 1], kind="stable")
    curl = curl[simplices]
    cofaces = curl.T.tocsr()
    radius = largest_eigenvalue(lambda x: cofaces @ (curl @ x), counts[members].astype(np.float64))
    return members, curl, cofaces, radius


def on_network(
    model: NodeLink,
    B1: sparse.csr_array,
    down: sparse.csr_array | None,
    up: sparse.csr_array | None,
) -> Arrangement:
    """Wire a complex. `down` and `up` are the boundary matrices around φ, or None."""
    psi_on_nodes = down is B1
    nodes = _Laplacian.of(B1) if model.has_theta or psi_on_nodes else _ABSENT
    theta = nodes if model.has_theta else _ABSENT
    psi = nodes if psi_on_nodes else _ABSENT if down is None else _Laplacian.of(down)
    u, curl, cofaces, up_radius = _upper(up)
    theta_block, psi_block, u_block = _blocks(len(theta.members), len(psi.members), len(u))
    wiring = Wiring(
        part=WHOLE,
        theta=theta_block,
        psi=psi_block,
        u=u_block,
        chi=_blocks(curl.shape[0])[0],
        degrees=_degrees(theta.degrees, psi.degrees),
        mean_field=False,
        psi_on_nodes=psi_on_nodes,
        neighbours=sliced_for_packing(nodes.adjacency),
        faces=_UNWIRED if psi_on_nodes else sliced(psi.adjacency),
        curl=sliced(curl),
        cofaces=sliced(cofaces),
        powers=np.array(model.powers),
        radii=np.array([theta.radius, psi.radius, up_radius]),
    )
    return Arrangement(wiring, (theta.members, psi.members, u))


def on_mean_field(model: NodeLink, degrees: Floats) -> Arrangement:
    """Wire the adjacency matrix kkᵀ/Σk, whose Laplacian has no eigenvalue above the largest k."""
    nodes = np.arange(len(degrees))
    theta, psi = nodes if model.has_theta else _NONE, nodes if model.has_phi else _NONE
    theta_block, psi_block, u_block = _blocks(len(theta), len(psi), 0)
    wiring = Wiring(
        part=WHOLE,
        theta=theta_block,
        psi=psi_block,
        u=u_block,
        chi=Block(0, 0, 0),
        degrees=_degrees(degrees[theta], degrees[psi]),
        mean_field=True,
        psi_on_nodes=model.has_phi,
        neighbours=_UNWIRED,
        faces=_UNWIRED,
        curl=_UNWIRED,
        cofaces=_UNWIRED,
        powers=np.array(model.powers),
        radii=degrees.max() * np.array([model.has_theta, model.has_phi, False]),
    )
    return Arrangement(wiring, (theta, psi, _NONE))
