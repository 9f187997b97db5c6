"""The order of the links' projected phases ψ in a mean field u = σ R0.

The phase at node i locks or drifts according to its detuning d_i = y_i / u + S, where
y_i = ω̂_i / k_i. So the network and its link frequencies matter only through the distribution of y.
That is the same at every σ, and is found once.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from .._arrays import Floats
from ._degrees import Degrees
from ._nodes import coherence

_BINS = 4096
# A bin with less than this share of the nodes holds only the Fourier transform's rounding.
_NOISE = 1e-15


class LinkOrder(NamedTuple):
    R_down: float
    R_down_hat: float
    S: float


@dataclass(frozen=True)
class Centred:
    """The distribution of y for Gaussian link frequencies of mean 0, which has a closed form."""

    degrees: Degrees
    std: float

    @property
    def spread(self) -> float:
        """The scale of y."""
        return self.std * math.sqrt(self.degrees.share @ (1 / self.degrees.k))

    def order(self, u: float) -> LinkOrder:
        each = coherence(np.sqrt(self.degrees.k) * (u / self.std))
        R_down = self.degrees.isolated + float(each @ self.degrees.share)
        return LinkOrder(R_down, float(each @ self.degrees.link_share), 0.0)


@dataclass(frozen=True)
class Tabulated(ABC):
    """A distribution of y in classes, each with its share of the nodes and of the links' ends."""

    y: Floats
    share: Floats
    link_share: Floats
    isolated: float

    @abstractmethod
    def _cosines(self, d: Floats) -> Floats:
        """The mean of cos ψ in each class."""

    @abstractmethod
    def _sines(self, d: Floats) -> Floats:
        """The mean of sin ψ in each class."""

    @property
    def spread(self) -> float:
        """The scale of y."""
        return math.sqrt(_dot(self.share, self.y[: len(self.share)] ** 2))

    def order(self, u: float) -> LinkOrder:
        detuning = self.y / u
        S = self._shift(detuning)
        cosines, sines = self._cosines(detuning + S), self._sines(detuning + S)
        R_down = math.hypot(self.isolated + _dot(self.share, cosines), _dot(self.share, sines))
        return LinkOrder(R_down, math.hypot(_dot(self.link_share, cosines), S), S)

    def _shift(self, detuning: Floats) -> float:
        """Solve for S, the degree-weighted mean of sin ψ, which itself shifts every detuning."""
        least, most = -1 - float(detuning.min()), 1 - float(detuning.max())
        if least <= most:  # all nodes lock, at any S between these
            return min(max(0.0, least), most)

        def excess(S: float) -> float:
            return S - _dot(self.link_share, self._sines(detuning + S))

        at_zero = excess(0.0)
        if abs(at_zero) < 1e-15:
            return 0.0
        return float(optimize.brentq(excess, 0.0, -math.copysign(1.0, at_zero)))


class Points(Tabulated):
    """A distribution in which all nodes of a class have exactly the same y."""

    def _cosines(self, d: Floats) -> Floats:
        return np.sqrt(np.maximum(1 - d * d, 0))

    def _sines(self, d: Floats) -> Floats:
        return _mean_sine(d)


class Histogram(Tabulated):
    """A distribution in which each class is uniform between two neighbouring values of `y`.

    Each class is integrated exactly, as the kinks at |d| = 1 would spoil a quadrature rule.
    """

    def _cosines(self, d: Floats) -> Floats:
        locked = np.clip(d, -1, 1)
        return np.diff(locked * np.sqrt(1 - locked**2) + np.arcsin(locked)) / (2 * np.diff(d))

    def _sines(self, d: Floats) -> Floats:
        return np.diff(d * _mean_sine(d) + np.arccosh(np.maximum(abs(d), 1))) / (2 * np.diff(d))


def _mean_sine(d: Floats) -> Floats:
    """Average sin ψ over time: d for a locked phase, and d - sign(d) √(d² - 1) for a drifting one.

    The difference is computed as a reciprocal, so that it loses no digits at large d.
    """
    size = np.maximum(abs(d), 1)
    return np.asarray(d / (size * (size + np.sqrt(size * size - 1))))


def _dot(weights: Floats, values: Floats) -> float:
    # BLAS would start threads for these, at a cost far above the sum's.
    return float(np.einsum("i,i", weights, values))


class Cohort(NamedTuple):
    """The nodes of one degree k, spread equally over `means`, their mean values of y."""

    k: float
    share: float
    link_share: float
    means: Floats


def initial_slope(cohorts: Iterable[Cohort], std: float) -> float:
    """Compute the limit of R_down / u as u → 0, for Gaussian link frequencies.

    Isolated nodes are left out. Locked nodes give the real part, (π/2) ⟨k_i G_i(0)⟩, where G_i is
    the density of ω̂_i. Drifting ones give an imaginary part of the same order, which cancels only
    if ω̂ is symmetric. Faddeeva's function holds both.
    """
    each = (
        c.share * math.sqrt(c.k) * special.wofz(c.means * math.sqrt(c.k / 2) / std).mean()
        for c in cohorts
    )
    return float(math.sqrt(math.pi / 8) / std * abs(sum(each)))


def points(cohorts: Iterable[Cohort], isolated: float) -> Points:
    """Tabulate y for link frequencies without spread, when each y is exactly its mean."""
    tables = [
        np.broadcast_arrays(c.means, c.share / len(c.means), c.link_share / len(c.means))
        for c in cohorts
    ]
    y, share, link_share = np.concatenate(tables, axis=1)
    return Points(y, share, link_share, isolated)


def histogram(cohorts: list[Cohort], std: float, isolated: float) -> Histogram:
    """Tabulate y when it is Gaussian about each mean, with the variance std² / k.

    The means are binned, and then convolved with that Gaussian by a Fourier transform.
    """
    reach = 1.01 * max(abs(c.means).max() + 8 * std / math.sqrt(c.k) for c in cohorts)
    step = 2 * reach / _BINS
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(_BINS)
    spectra = np.zeros((2, len(wavenumbers)), dtype=np.complex128)
    for cohort in cohorts:
        # Depositing adds a variance of 1/4 bin², and the bins' own width another 1/12.
        variance = max((std / step) ** 2 / cohort.k - 1 / 3, 0)
        spectrum = np.fft.rfft(_deposit((cohort.means + reach) / step - 0.5))
        spectrum *= np.exp(-variance * wavenumbers**2 / 2)
        spectra += np.outer([cohort.share, cohort.link_share], spectrum)
    share, link_share = np.fft.irfft(spectra).clip(min=0)
    first, last = np.flatnonzero(np.maximum(share, link_share) > _NOISE)[[0, -1]]
    edges = np.arange(first, last + 2) * step - reach
    share, link_share = share[first : last + 1], link_share[first : last + 1]
    share *= (1 - isolated) / share.sum()
    return Histogram(edges, share, link_share / link_share.sum(), isolated)


def _deposit(positions: Floats) -> Floats:
    """Spread each position over its three nearest bins, with its mean and a constant variance."""
    nearest = np.rint(positions).astype(np.int64)
    x = positions - nearest
    bins = np.concatenate([nearest - 1, nearest, nearest + 1])
    weights = np.concatenate([(0.5 - x) ** 2 / 2, 0.75 - x**2, (0.5 + x) ** 2 / 2])
    return np.bincount(bins, weights, minlength=_BINS) / len(positions)
