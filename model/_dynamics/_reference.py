"""The equations as the paper writes them. The kernel is tested against this page.

dθ/dt = ω - σ g₀ B₁ sin(B₁ᵀθ)
dφ/dt = ω̃ - σ g↓ Bₙᵀ sin ψ - σ g↑ Bₙ₊₁ sin χ          ψ = Bₙφ,  χ = Bₙ₊₁ᵀφ
"""

import numpy as np

from .._arrays import Floats
from .._complex import Complex
from ._gains import Gains


def coherence(phases: Floats) -> float:
    """|mean exp(i·phases)|, or NaN if there are none."""
    return float(abs(np.exp(1j * phases).mean())) if len(phases) else np.nan


class Reference:
    """The right-hand side for y = (θ, φ), with φ on the simplices of dimension `order`."""

    def __init__(
        self, K: Complex, gains: Gains, omega: Floats, omega_links: Floats, order: int = 1
    ) -> None:
        self.gains, self.omega, self.omega_links = gains, omega, omega_links
        self.B1, self.down, self.up = K.boundary(1), K.boundary(order), K.boundary(order + 1)
        self.B1_T, self.down_T, self.up_T = (B.T.tocsr() for B in (self.B1, self.down, self.up))

    def signals(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """θ, ψ and χ."""
        theta, phi = y[: len(self.omega)], y[len(self.omega) :]
        return theta, self.down @ phi, self.up_T @ phi

    def __call__(self, t: float, y: Floats, sigma: float) -> Floats:
        theta, psi, chi = self.signals(y)
        R = np.array([coherence(theta), coherence(psi), coherence(chi)])
        g_node, g_down, g_up = np.prod(R ** np.array(self.gains.powers), axis=1)
        d_theta = self.omega - sigma * g_node * (self.B1 @ np.sin(self.B1_T @ theta))
        d_phi = (
            self.omega_links
            - sigma * g_down * (self.down_T @ np.sin(psi))
            - sigma * g_up * (self.up @ np.sin(chi))
        )
        return np.concatenate([d_theta, d_phi])
