"""The equations as the paper writes them. The kernel is tested against this page.

    dθ/dt = ω - σ g₀ B₁ S sin(B₁ᵀθ)
    dφ/dt = ω̃ - σ g↓ Bₙᵀ sin ψ - σ g↑ S⁻¹ Bₙ₊₁ sin χ          ψ = BₙSφ,  χ = Bₙ₊₁ᵀφ

The paper has S = 1. A lag a or b turns B sin x into cos a B sin x + sin a |B| cos x.

It shares nothing with the kernel, not even the table of gains, so that a slip in either shows.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._arrays import Floats
from ..._topology._complex import Complex

# From R0, R_down and R_up to g₀, g↓ and g↑.
GainRule = Callable[[float, float, float], tuple[float, float, float]]

PAPER: dict[str, GainRule] = {
    "kuramoto": lambda R0, R_down, R_up: (1, 0, 0),
    "higher-order": lambda R0, R_down, R_up: (0, 1, 1),
    "explosive": lambda R0, R_down, R_up: (0, R_up, R_down),
    "NL": lambda R0, R_down, R_up: (R_down, R0, 1),
    "NLT": lambda R0, R_down, R_up: (R_down, R0 * R_up, R_down),
    "decoupled": lambda R0, R_down, R_up: (1, 1, 1),
}


def coherence(phasors: NDArray[np.complex128]) -> float:
    """The order parameter of exp(i·phases), or NaN if there are none."""
    return float(abs(phasors.mean())) if len(phasors) else np.nan


def _pull(B: sparse.csr_array, angles: Floats, lag: float) -> Floats:
    plain: Floats = B @ np.sin(angles)
    return np.cos(lag) * plain + np.sin(lag) * (abs(B) @ np.cos(angles)) if lag else plain


class Reference:
    """The right-hand side for y = (θ, φ), with φ on the simplices of dimension `order`."""

    def __init__(
        self,
        K: Complex,
        gains: GainRule,
        omega: Floats,
        omega_links: Floats,
        order: int = 1,
        *,
        S: Floats | None = None,
        node_lag: float = 0.0,
        link_lag: float = 0.0,
    ) -> None:
        self.gains, self.omega, self.omega_links = gains, omega, omega_links
        self.B1, self.down, self.up = K.boundary(1), K.boundary(order), K.boundary(order + 1)
        self.B1_T, self.down_T, self.up_T = (B.T.tocsr() for B in (self.B1, self.down, self.up))
        if S is not None:
            self.B1, self.down = self.B1 * S, self.down * S
            self.up = self.up / S[:, None]
        self.node_lag, self.link_lag = node_lag, link_lag

    def signals(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """θ, ψ and χ."""
        theta, phi = y[: len(self.omega)], y[len(self.omega) :]
        return theta, self.down @ phi, self.up_T @ phi

    def order_parameters(self, y: Floats) -> list[float]:
        """R0, R_down and R_up."""
        return [coherence(np.exp(1j * signal)) for signal in self.signals(y)]

    def __call__(self, t: float, y: Floats, sigma: float) -> Floats:
        theta, psi, chi = self.signals(y)
        z_theta, z_psi, z_chi = np.exp(1j * theta), np.exp(1j * psi), np.exp(1j * chi)
        g_node, g_down, g_up = self.gains(coherence(z_theta), coherence(z_psi), coherence(z_chi))
        d_theta = self.omega - sigma * g_node * _pull(self.B1, self.B1_T @ theta, self.node_lag)
        d_phi = (
            self.omega_links
            - sigma * g_down * (self.down_T @ z_psi.imag)
            - sigma
            * g_up
            * (_pull(self.up, chi, self.link_lag) if self.link_lag else self.up @ z_chi.imag)
        )
        return np.concatenate([d_theta, d_phi])
