"""The Dirac model on one graph: from θ and ψ = K⁻¹B₁φ to the kernel's variables, and back.

The equations are not periodic in θ or φ, so a state keeps their whole turns. The coupling adds only
a gradient to φ. So φ follows from ψ and from where free rotation alone would have taken it.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from ..._arrays import Floats
from ..._errors import InputError
from ..._simd._lanes import PACKED, WIDTH, aligned
from ..._simd._sliced import blocks_of, longest_first, sliced, sliced_for_packing, with_padding
from ..._solvers._solver import Problem, error_weights, mask_of
from ..._topology._complete import CompleteGraph
from .._family import FOR_PHI, AnyComplex, Arrays, Dynamics
from .._signals import FOREIGN_STATE, in_radians, least_gradient, on_simplices, one_for_each
from ._coupling import DiracCoupling
from ._model import Dirac

_FREE = f"{FOR_PHI}free"


class DiracDynamics(Dynamics):
    model: Dirac

    def __init__(
        self, model: Dirac, K: AnyComplex, frequencies: Mapping[str, object], carry_phi: bool
    ) -> None:
        self.model, self.complex, self._carry_phi = model, K, carry_phi
        self.places, self.derived = {"R_alpha": 0, "R_beta": 1}, {}
        if not K.count(1):
            raise InputError("dirac has phases on links and this complex has none: use kuramoto.")
        if carry_phi and not model.can_carry_phi(K):
            raise InputError("The complete graph has no φ to carry: use psi.")
        self._degrees, self._order = K.degrees, longest_first(K.degrees)
        self._inverse = np.where(self._degrees, 1 / np.maximum(self._degrees, 1), 0)
        self._B = None if isinstance(K, CompleteGraph) else K.boundary(1)
        adjacency = sparse.csr_array((0, 0))
        if self._B is not None:
            rows = self._B[self._order]
            laplacian = rows @ rows.T
            adjacency = sparse.csr_array(sparse.diags_array(laplacian.diagonal()) - laplacian)
            adjacency.sort_indices()
        self._matrices = sliced_for_packing(adjacency), sliced(adjacency)
        self._blocks = blocks_of(*[K.nodes] * 3)
        omega = one_for_each(K, 0, frequencies, "node_frequencies", model.name)
        self._omega_links, drift = self._on_links(
            frequencies, "link_frequencies", "projected_frequencies"
        )
        self._frequencies = self._arranged(omega, drift)
        self.natural_frequencies = {"node_frequencies": omega}
        if self._B is None:
            self.followed = ("theta", "psi")
            self.natural_frequencies |= {"projected_frequencies": drift}
        else:
            self.followed = ("theta", "psi", "phi")
            self.natural_frequencies |= {"link_frequencies": self._omega_links}

    def _on_links(
        self, given: Mapping[str, object], key: str, projected: str
    ) -> tuple[Floats, Floats]:
        """Give values on the links, and their image under K⁻¹B₁."""
        signal = on_simplices(self.complex, 1, given, (key, projected), self.model.name)
        if self._B is None:
            return np.empty(0), signal
        return signal, self._inverse * (self._B @ signal)

    def start(self, phases: Mapping[str, object]) -> Arrays:
        phi, psi = self._on_links(phases, "phi", "psi")
        state = {"theta": one_for_each(self.complex, 0, phases, "theta", "dirac"), "psi": psi}
        if self._B is not None:
            state[_FREE] = phi
        return state | {"phi": phi} if self._carry_phi else state

    def problem(self, real: DTypeLike) -> Problem:
        n, inverse = self._blocks[0].stop, with_padding(self._inverse[self._order])
        rhs = DiracCoupling(
            float(self.model.z),
            self.complex.nodes,
            self._B is None,
            *self._matrices,
            inverse_degrees=inverse.astype(real),
            is_linked=(inverse > 0).astype(real),
            sines=aligned(2 * n, real),
            cosines=aligned(2 * n, real),
            table=aligned(PACKED * (n + WIDTH), real),
            pull=aligned(n, real),
            centres=np.zeros(2),
        )
        cost = 2 * len(rhs.adjacency.columns) + 9 * n + 2000
        weights, mask = error_weights(self._blocks), mask_of(self._blocks)
        return Problem(rhs, self._frequencies, weights, rhs.centres, cost, real, mask)

    def variables(self, state: Arrays) -> Floats:
        needed = {"theta", "psi", _FREE} if self._carry_phi else {"theta", "psi"}
        if not needed <= state.keys() or len(state["theta"]) != self.complex.nodes or "_u" in state:
            raise InputError(FOREIGN_STATE)
        return self._arranged(state["theta"], state["psi"])

    def _arranged(self, theta: Floats, psi: Floats) -> Floats:
        """Map θ and ψ in radians, or their frequencies, to a y in turns."""
        z = self.model.z
        if self._B is None:
            laplacian = len(theta) * (theta - theta.mean())
        else:
            laplacian = self._B @ (self._B.T @ theta)
        signals = (theta + z * psi) / 2, z / 2 * self._inverse * laplacian - psi, psi
        return with_padding(*(s[self._order] for s in signals), np.zeros(WIDTH)) / (2 * np.pi)

    def _theta_and_psi(self, y: Floats) -> tuple[Floats, Floats]:
        back = np.argsort(self._order)
        alpha, psi = (in_radians(y, self._blocks[at].start + back) for at in (0, 2))
        return 2 * alpha - self.model.z * psi, psi

    def _phi(self, free: Floats, psi: Floats) -> Floats:
        """Add to the freely rotating φ the least gradient that explains ψ."""
        assert self._B is not None
        return free + least_gradient(self._B, self._degrees * psi - self._B @ free)

    def path(self, name: str, y: Floats, times: Floats, start: Arrays) -> Floats:
        theta, psi = self._theta_and_psi(y)
        if name != "phi":
            return theta if name == "theta" else psi
        free = start[_FREE] + times[:, None] * self._omega_links
        return np.array(list(map(self._phi, free, psi)))

    def end(self, y: Floats, start: Arrays, dwell: float) -> Arrays:
        theta, psi = self._theta_and_psi(y)
        state = {"theta": theta, "psi": psi}
        if _FREE in start:
            state[_FREE] = start[_FREE] + dwell * self._omega_links
        if self._carry_phi:
            state["phi"] = self._phi(state[_FREE], psi)
        return state
