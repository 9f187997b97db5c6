"""One hold in progress. It returns to Python several times a second, and can be saved there."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, IntegrationError
from .._families.node_link._coupling import PLAIN, SQUARED, WEIGHTED
from .._inputs import real, whole
from .._simd._lanes import WIDTH
from .._solvers._solver import Solver
from ._state import Held, State

if TYPE_CHECKING:
    from ._system import System

_TIGHTEST = 1e-14

# A hold fails once it is on course for this many evaluations, with an allowance for its start.
_MAX_EVALUATIONS, _ALLOWANCE = 1e8, 2e5

# Gathers that one call of the kernel may do: about a tenth of a second.
_WORK = 200_000_000


def check_protocol(*, dwell: float, average: float, tolerance: float) -> None:
    """Refuse settings that no hold can use."""
    real("dwell", dwell, above=0)
    if not 1e-9 <= real("average", average) <= 1:
        raise InputError(f"average must be a fraction above 0 and up to 1, not {average!r}.")
    if not _TIGHTEST <= real("tolerance", tolerance) < 1:
        raise InputError(
            f"tolerance is {tolerance!r}, which cannot be met or means nothing. "
            f"Give radians from {_TIGHTEST:g} to below 1, such as 1e-4."
        )


class Hold:
    """Call `advance` until it is true, then `result`. Where it stops changes no bit."""

    def __init__(
        self,
        system: System,
        state: State,
        sigma: float,
        *,
        dwell: float,
        average: float,
        tolerance: float,
        samples: int = 0,
    ) -> None:
        check_protocol(dwell=dwell, average=average, tolerance=tolerance)
        self._system, self._start = system, state
        self._sigma, self._dwell = real("sigma", sigma), float(dwell)
        self._average, self._tolerance = float(average), float(tolerance)
        self._settled = self._dwell * (1 - self._average)
        self._series = np.full((whole("samples", samples, least=0), 3), np.nan)
        self._sampled, self._averaging = 0, False

        self._engine = Solver(
            system._layout,
            system._frequencies,
            system._start_from(state),
            self._sigma,
            tolerance=self._tolerance,
            window=self._dwell * max(self._average, 0.01),
        )

    def advance(self) -> bool:
        """Work for about a tenth of a second at most, or one step. True once the hold is over."""
        engine = self._engine
        if not self._averaging and engine.t >= self._settled:
            engine.reset_means()
            self._averaging = True
        end = self._dwell if self._averaging else self._settled
        if self._go(end, self._next_sample()) or engine.t >= self._next_sample():
            self._sample()
        return engine.t >= self._dwell and self._sampled == len(self._series)

    def _go(self, end: float, pause: float) -> bool:
        engine = self._engine
        paused = engine.advance(end, pause, 1 + _WORK // engine.cost)
        t, h = engine.t, engine.step
        slow = engine.evaluations > _ALLOWANCE + _MAX_EVALUATIONS * t / self._dwell
        if t < end and (slow or not t + h > t):
            raise IntegrationError(
                f"The hold at σ = {self._sigma:g} cannot meet the tolerance {self._tolerance:g}: "
                f"at t = {t:.3g} of {self._dwell:g} its step is down to {h:.2g}. Lower σ or the "
                "frequencies, shorten the dwell, or loosen the tolerance."
            )
        return paused

    def _next_sample(self) -> float:
        count = len(self._series)
        return self._dwell * ((self._sampled + 1) / count) if self._sampled < count else math.inf

    def _sample(self) -> None:
        """Step to the next sample and go back, so that sampling leaves the hold's steps alone."""
        saved, time = self._engine.save(), self._next_sample()
        while self._engine.t < time:
            self._go(time, math.inf)
        self._series[self._sampled] = self._engine.order_parameters()
        self._sampled += 1
        self._engine.restore(saved)

    def result(self) -> Held:
        """The finished hold."""
        y, w = self._engine.y, self._system._layout.wiring
        means = y[-WIDTH:] / (self._dwell - self._settled)
        exists = np.where([w.theta.size, w.psi.size, w.chi.size], 1.0, np.nan)
        variances = means[SQUARED:WEIGHTED] - (means[PLAIN:SQUARED] - self._engine.centres) ** 2
        R0, R_down, R_up = (means[PLAIN:SQUARED].clip(0, 1) * exists).tolist()
        R0_std, R_down_std, R_up_std = (np.sqrt(variances.clip(0)) * exists).tolist()
        R0_hat, R_down_hat = (means[WEIGHTED:][:2].clip(0, 1) * exists[:2]).tolist()
        return Held(
            state=self._system._end_at(y, self._start, self._dwell),
            R0=R0,
            R_down=R_down,
            R_up=R_up,
            R0_std=R0_std,
            R_down_std=R_down_std,
            R_up_std=R_up_std,
            R0_hat=R0_hat if w.degrees.any() else math.nan,
            R_down_hat=R_down_hat,
            evaluations=self._engine.evaluations,
            series=self._series.clip(0, 1) * exists,
        )

    def save(self) -> dict[str, NDArray[Any]]:
        """Plain arrays from which `restore` goes on."""
        start = self._start
        arrays = {
            "settings": [self._sigma, self._dwell, self._average, self._tolerance],
            "position": [self._sampled, self._averaging],
            "theta": start._theta,
            "psi": start._psi,
            "u": start._u,
            "phi": [] if start._phi is None else start._phi,
            "series": self._series,
        }
        return {name: np.array(array) for name, array in arrays.items()} | self._engine.save()

    @classmethod
    def restore(cls, system: System, arrays: Mapping[str, NDArray[Any]]) -> Hold:
        """Go on from `save`, on the same system."""
        sigma, dwell, average, tolerance = arrays["settings"].tolist()
        start = system._state(arrays["theta"], arrays["psi"], arrays["u"], arrays["phi"])
        hold = cls(system, start, sigma, dwell=dwell, average=average, tolerance=tolerance)
        hold._sampled, hold._averaging = int(arrays["position"][0]), bool(arrays["position"][1])
        hold._series = np.array(arrays["series"])
        hold._engine.restore(arrays)
        return hold
