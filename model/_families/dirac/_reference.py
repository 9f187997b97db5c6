"""The Dirac equations as their authors write them. The kernel is tested against this page.

α = (θ + zψ)/2          β = (z/2)(θ - K⁻¹Aθ) - ψ          ψ = K⁻¹B₁φ
dθ/dt = ω - σ K⁻¹B₁ sin(B₁ᵀα)
dφ/dt = ω̃ + (σ/2) B₁ᵀ sin β
"""

import numpy as np

from ..._arrays import Floats
from ..._topology._complex import Complex


class DiracReference:
    """The right-hand side for y = (θ, φ)."""

    def __init__(self, K: Complex, omega: Floats, omega_links: Floats, z: float = 1.0) -> None:
        self.omega, self.omega_links, self.z = omega, omega_links, z
        self.B, self.k = K.boundary(1), np.maximum(K.degrees, 1)
        self.B_T = self.B.T.tocsr()
        self.laplacian = self.B @ self.B_T

    def signals(self, y: Floats) -> tuple[Floats, Floats]:
        """α and β."""
        theta, psi = y[: len(self.omega)], self.B @ y[len(self.omega) :] / self.k
        return (theta + self.z * psi) / 2, self.z / 2 * (self.laplacian @ theta) / self.k - psi

    def order_parameters(self, y: Floats) -> list[float]:
        """R_alpha and R_beta."""
        return [float(abs(np.exp(1j * signal).mean())) for signal in self.signals(y)]

    def __call__(self, t: float, y: Floats, sigma: float) -> Floats:
        alpha, beta = self.signals(y)
        d_theta = self.omega - sigma * (self.B @ np.sin(self.B_T @ alpha)) / self.k
        return np.concatenate([d_theta, self.omega_links + sigma / 2 * (self.B_T @ np.sin(beta))])
