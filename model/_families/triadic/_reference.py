"""The triadic equations as plain sums over ordered tuples. The kernel is tested against it."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._topology._complex import Complex
from .._family import AnyComplex


class TriadicReference:
    """The right-hand side for θ."""

    def __init__(
        self, K: AnyComplex, omega: Floats, couplings: Mapping[str, Any], node_lag: float = 0.0
    ) -> None:
        self.omega, self.couplings, self.lag = omega, couplings, node_lag
        self.tuples = {}
        if isinstance(K, Complex):
            for q in (1, 2, 3):
                orders = itertools.permutations(range(q + 1))
                self.tuples[q] = np.hstack([K.simplices(q).T[list(order)] for order in orders])

    def order_parameters(self, theta: Floats) -> list[float]:
        """R0 and R2."""
        z = np.exp(1j * theta)
        return [float(abs(z.mean())), float(abs((z * z).mean()))]

    def __call__(self, t: float, theta: Floats, sigma: float) -> Floats:
        names = ("pairs", "triads", "symmetric_triads", "tetrads")
        K1, K2, Ks, K3 = (sigma if (K := self.couplings.get(n, 0)) == "sigma" else K for n in names)
        if not self.tuples:
            phasors, turn = np.exp(1j * theta), np.exp(-1j * self.lag)
            z, z2, back = phasors.mean(), (phasors * phasors).mean(), phasors.conj()
            field = K1 * z + K2 * z2 * z.conjugate() + K3 * abs(z) ** 2 * z
            return np.asarray(self.omega + (turn * back * (field + Ks * z * z * back)).imag)

        def mean_sine(i: Any, angles: Floats) -> Floats:
            """The sum at each node over the mean number of tuples, which is q! ⟨k_q⟩."""
            return np.bincount(i, np.sin(angles - self.lag), len(theta)) * len(theta) / len(i)

        slope = self.omega.copy()
        if K1:
            i, j = self.tuples[1]
            slope += K1 * mean_sine(i, theta[j] - theta[i])
        i, j, k = self.tuples[2]
        if K2:
            slope += K2 * mean_sine(i, 2 * theta[j] - theta[k] - theta[i])
        if Ks:
            slope += Ks * mean_sine(i, theta[j] + theta[k] - 2 * theta[i])
        if K3:
            i, j, k, m = self.tuples[3]
            slope += K3 * mean_sine(i, theta[j] + theta[k] - theta[m] - theta[i])
        return slope
