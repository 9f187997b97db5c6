"""From a complex to the kernel's arrays: which variable stands where, and what it is wired to."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from ..._arrays import Floats, Integers
from ..._simd._gathers import HEIGHT
from ..._simd._lanes import PACKED, WIDTH, aligned
from ..._simd._sliced import (
    Block,
    blocks_of,
    longest_first,
    sliced,
    sliced_for_packing,
    with_entries_as,
    with_padding,
)
from ..._solvers._solver import Problem, error_weights, mask_of
from ..._solvers._spectrum import largest_eigenvalue
from ._coupling import WHOLE, Coupling, Scratch, Variation, Wiring
from ._hub_choice import HubChoice
from ._model import NodeLink

_NOTHING = sparse.csr_array((0, 0), dtype=np.int8)
_UNWIRED = sliced(_NOTHING)
_NONE, _EMPTY = np.empty(0, dtype=np.int64), np.empty(0)


@dataclass(frozen=True)
class Arrangement:
    """The wiring, and for each block of y the simplices that it holds, in its order."""

    wiring: Wiring
    members: tuple[Integers, Integers, Integers]
    hubs: HubChoice | None = None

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
        v = w.variation
        v = v._replace(strengths=v.strengths.astype(real), inverses=v.inverses.astype(real))
        degrees = aligned(len(w.degrees), real)
        degrees[:] = w.degrees
        nodes = len(w.neighbours.starts) * HEIGHT
        # Treating hubs apart is of too low an order for the tolerances that need float64.
        hubs = None
        if self.hubs is not None and real is np.float32:
            hubs = self.hubs.hubs(w.theta, w.psi, frequencies, real)
            w = w._replace(radii=np.append(np.minimum(w.radii[:2], self.hubs.radius), w.radii[2]))
        scratch = Scratch(
            sines=aligned(w.psi.stop, real),
            cosines=aligned(w.psi.stop, real),
            sin_chi=aligned(w.chi.stop, real),
            cos_chi=aligned(w.chi.stop if v.link_lag else 0, real),
            table=aligned(PACKED * nodes, real),
            fields=np.empty((0, 0), real) if hubs is None else hubs.latest,
            gains=np.zeros(3),
            outside=np.zeros(2),
            centres=np.zeros(3),
        )
        neighbours = with_entries_as(w.neighbours, real)
        rhs = Coupling(w._replace(degrees=degrees, neighbours=neighbours, variation=v), scratch)
        cost = sum(costs(w)) + 2000
        weights, mask = self._weights, self._mask
        return Problem(rhs, frequencies, weights, scratch.centres, cost, real, mask, hubs=hubs)

    @functools.cached_property
    def _mask(self) -> NDArray[np.bool_]:
        return mask_of(self.blocks)

    @functools.cached_property
    def _weights(self) -> Floats:
        """The weights of the errors."""
        weights = error_weights(self.blocks)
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


@dataclass(frozen=True)
class _Laplacian:
    """BSBᵀ = `strengths` - A, with its rows in the kernel's order. Without weights, S = 1."""

    members: Integers
    degrees: Floats
    strengths: Floats
    adjacency: sparse.csr_array
    radius: float

    @classmethod
    def of(cls, boundary: sparse.csr_array, S: Floats | None = None) -> "_Laplacian":
        degrees = np.diff(boundary.indptr).astype(np.float64)
        members = longest_first(degrees)
        rows, degrees = boundary[members], degrees[members]
        laplacian = rows @ rows.T if S is None else rows @ sparse.diags_array(S) @ rows.T
        strengths = laplacian.diagonal()
        adjacency = sparse.csr_array(sparse.diags_array(strengths) - laplacian)
        adjacency.sort_indices()
        # A link of negative strength is as stiff as one of positive.
        k, A = (strengths, adjacency) if S is None else (abs(rows) @ abs(S), abs(adjacency))
        return cls(
            members, degrees, strengths, adjacency, largest_eigenvalue(lambda x: k * x - A @ x, k)
        )


_ABSENT = _Laplacian(_NONE, _EMPTY, _EMPTY, _NOTHING, 0.0)


def _upper(
    boundary: sparse.csr_array | None, S: Floats | None, *, keeps_all: bool
) -> tuple[Integers, Any, Any, float]:
    """The members of u, B₊ᵀ and B₊ in the kernel's order, and the largest eigenvalue of B₊B₊ᵀ/S.

    u leaves out the simplices that have none above them, unless it `keeps_all`.
    """
    if boundary is None:
        return _NONE, _NOTHING, _NOTHING, 0.0
    counts = np.diff(boundary.indptr)
    members = longest_first(counts)[: None if keeps_all else np.count_nonzero(counts)]
    curl = boundary[members].T.tocsr()
    # Each simplex follows its least shared face, so both products read memory nearly in order.
    simplices = np.argsort(curl.indices[curl.indptr[1:] - 1], kind="stable")
    curl = curl[simplices]
    cofaces = curl.T.tocsr()
    root = 1.0 if S is None else S[members] ** -0.5
    diagonal = counts[members] * root**2
    radius = largest_eigenvalue(lambda x: root * (cofaces @ (curl @ (root * x))), diagonal)
    return members, curl, cofaces, radius


def _plain(model: NodeLink) -> Variation:
    lags = float(model.node_lag), float(model.link_lag)
    return Variation(*lags, 0.0, _EMPTY, _EMPTY, _UNWIRED, _UNWIRED)


def on_network(
    model: NodeLink,
    B1: sparse.csr_array,
    down: sparse.csr_array | None,
    up: sparse.csr_array | None,
    S: Floats | None,
) -> Arrangement:
    """Wire a complex. `down` and `up` are the boundary matrices around φ, and S the strengths."""
    psi_on_nodes = down is B1
    nodes = _Laplacian.of(B1, S) if model.has_theta or psi_on_nodes else _ABSENT
    theta = nodes if model.has_theta else _ABSENT
    psi = nodes if psi_on_nodes else _ABSENT if down is None else _Laplacian.of(down)
    u, curl, cofaces, up_radius = _upper(up, S, keeps_all=bool(model.link_noise))
    theta_block, psi_block, u_block = blocks_of(len(theta.members), len(psi.members), len(u))
    variation = _plain(model)
    if S is not None:
        variation = variation._replace(
            strengths=with_padding(psi.strengths), inverses=with_padding(1 / S[u])
        )
    if model.link_lag and down is not None:
        leak = sparse.csr_array(down[psi.members][:, u] @ abs(cofaces))
        variation = variation._replace(unsigned=sliced(abs(cofaces)), leak=sliced(leak))
    wiring = Wiring(
        part=WHOLE,
        theta=theta_block,
        psi=psi_block,
        u=u_block,
        chi=blocks_of(curl.shape[0])[0],
        degrees=with_padding(theta.degrees, psi.degrees),
        mean_field=False,
        psi_on_nodes=psi_on_nodes,
        neighbours=sliced_for_packing(nodes.adjacency, weighted=S is not None),
        faces=_UNWIRED if psi_on_nodes else sliced(psi.adjacency),
        curl=sliced(curl),
        cofaces=sliced(cofaces),
        powers=np.array(model.powers),
        radii=np.array([theta.radius, psi.radius, up_radius]),
        variation=variation,
    )
    is_plain = S is None and not (model.node_lag or model.link_lag or model.is_noisy)
    may_have_hubs = is_plain and (psi_on_nodes or down is None)
    hubs = HubChoice.of(nodes.adjacency, nodes.degrees) if may_have_hubs else None
    return Arrangement(wiring, (theta.members, psi.members, u), hubs)


def on_mean_field(model: NodeLink, degrees: Floats, own_share: float = 0.0) -> Arrangement:
    """Wire the adjacency matrix kkᵀ/Σk, whose Laplacian has no eigenvalue above the largest k."""
    nodes = np.arange(len(degrees))
    theta, psi = nodes if model.has_theta else _NONE, nodes if model.has_phi else _NONE
    theta_block, psi_block, u_block = blocks_of(len(theta), len(psi), 0)
    wiring = Wiring(
        part=WHOLE,
        theta=theta_block,
        psi=psi_block,
        u=u_block,
        chi=Block(0, 0, 0),
        degrees=with_padding(degrees[theta], degrees[psi]),
        mean_field=True,
        psi_on_nodes=model.has_phi,
        neighbours=with_entries_as(_UNWIRED, np.float64),
        faces=_UNWIRED,
        curl=_UNWIRED,
        cofaces=_UNWIRED,
        powers=np.array(model.powers),
        radii=degrees.max() * np.array([model.has_theta, model.has_phi, False]),
        variation=_plain(model)._replace(own_share=own_share),
    )
    return Arrangement(wiring, (theta, psi, _NONE))
