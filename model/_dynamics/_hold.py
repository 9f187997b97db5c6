"""One hold in progress. It returns to Python several times a second, and can be saved there."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._errors import InputError, IntegrationError
from ._advance import CLOCK, advance, evaluate
from ._coupling import PLAIN, SQUARED, WEIGHTED
from ._lanes import WIDTH
from ._layout import aligned
from ._state import Held, State
from ._stepping import ROWS, Stages

if TYPE_CHECKING:
    from ._system import System

# From this tolerance up, evaluations are float32, whose rounding is 100 times smaller still.
_SINGLE_FROM = 1e-5
_TIGHTEST = 1e-14

# A hold fails once it is on course for this many evaluations, with an allowance for its start.
_MAX_EVALUATIONS, _ALLOWANCE = 1e8, 2e5

# Array entries that one call of the kernel may touch: about a tenth of a second.
_WORK = 100_000_000

# A mean over time sums the errors of many steps, so each step gets this share of the tolerance.
_SHARE = 0.2


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def check_protocol(*, dwell: float, average: float, tolerance: float) -> None:
    """Refuse settings that no hold can use."""
    if not (_is_real(dwell) and dwell > 0):
        raise InputError(f"dwell is {dwell!r}. Give a time above 0, such as 10.")
    if not (_is_real(average) and 0 < average <= 1 and dwell * (1 - average) < dwell):
        raise InputError(
            f"average is {average!r}. Give a fraction above 0 and up to 1, such as 0.5."
        )
    if not (_is_real(tolerance) and _TIGHTEST <= tolerance < 1):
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
        if not _is_real(sigma):
            raise InputError(f"sigma is {sigma!r}. Give one finite number.")
        if not isinstance(samples, numbers.Integral) or samples < 0:
            raise InputError(f"samples is {samples!r}. Give a whole number from 0 up.")
        self._system, self._start = system, state
        self._sigma, self._dwell = float(sigma), float(dwell)
        self._average, self._tolerance = float(average), float(tolerance)
        self._settled = self._dwell * (1 - self._average)
        self._series = np.full((samples, 3), np.nan)
        self._sampled, self._averaging = 0, False

        layout = system._layout
        real = np.float32 if tolerance >= _SINGLE_FROM else np.float64
        self._wiring, self._scratch = layout.in_precision(real)
        self._stages = Stages(
            frequencies=system._frequencies,
            y=aligned((2, layout.length), np.float64),
            wrapped=aligned((2, layout.length), real),
            slopes=aligned((ROWS, layout.length), real),
            velocity=aligned(layout.length, real),
            corrections=aligned((2, layout.length), real),
            turns=aligned(layout.length, real),
            weights=self._error_weights(),
        )
        self._clocks = np.zeros(1, dtype=CLOCK)
        self._clock = self._clocks[0]

        y = self._stages.y[0]
        y[:] = system._start_from(state)
        self._stages.wrapped[0] = y - np.rint(y)
        self._evaluate()
        rate = abs(self._sigma) * (self._scratch.gains * layout.radii).max()
        speed = 2 * np.pi * abs(system._frequencies + self._stages.slopes[0]).max()
        self._clock["rate"], self._clock["h"] = rate, 1 / (rate + speed + 1 / self._dwell)
        self._clock["last_error"] = 1.0

    def _error_weights(self) -> Floats:
        """Each signal counts alike, whatever its size, so that the links cannot hide the nodes."""
        layout = self._system._layout
        blocks = [block for block in layout.blocks if block.size]
        weights = np.empty(layout.length // WIDTH)
        for start, stop, size in blocks:
            weights[start // WIDTH : stop // WIDTH] = (2 * np.pi) ** 2 / (size * len(blocks))
        weights[-1] = (_SHARE * self._dwell * max(self._average, 0.01)) ** -2
        return weights / self._tolerance**2

    def _evaluate(self) -> None:
        now, stages = self._clock["now"], self._stages
        evaluate(self._wiring, self._scratch, self._sigma, stages.wrapped[now], stages.slopes[now])
        self._clock["evaluations"] += 1

    def advance(self) -> bool:
        """Work for about a tenth of a second at most, or one step. True once the hold is over."""
        clock, w = self._clock, self._wiring
        entries = sum(len(part.columns) for part in (w.neighbours, w.faces, w.curl, w.cofaces))
        budget = int(clock["evaluations"]) + 1 + _WORK // (entries + 4 * w.u.stop + 1000)
        while clock["t"] < self._dwell and clock["evaluations"] < budget:
            if not self._averaging and clock["t"] >= self._settled:
                self._start_averaging()
            end = self._dwell if self._averaging else self._settled
            radii, pause = self._system._layout.radii, self._next_sample()
            advance(
                w, self._scratch, self._stages, radii, self._clocks, self._sigma, end, pause, budget
            )
            while self._next_sample() <= clock["t"]:
                self._sample()
                budget -= 50  # as many evaluations as the Python of a sample may cost
            self._check_progress()
        return bool(clock["t"] >= self._dwell)

    def _start_averaging(self) -> None:
        now = self._clock["now"]
        self._scratch.centres[:] = self._stages.slopes[now, -WIDTH:][PLAIN:SQUARED]
        self._stages.y[now, -WIDTH:] = 0
        self._evaluate()
        self._averaging = True

    def _check_progress(self) -> None:
        t, h, evaluations = (self._clock[key] for key in ("t", "h", "evaluations"))
        stuck = not t + h > t or evaluations > _ALLOWANCE + _MAX_EVALUATIONS * t / self._dwell
        if stuck and t < self._dwell:
            raise IntegrationError(
                f"The hold at σ = {self._sigma:g} cannot meet the tolerance {self._tolerance:g}: "
                f"at t = {t:.3g} of {self._dwell:g} its step is down to {h:.2g}. Lower σ or the "
                "frequencies, shorten the dwell, or loosen the tolerance."
            )

    def _next_sample(self) -> float:
        count = len(self._series)
        return self._dwell * ((self._sampled + 1) / count) if self._sampled < count else math.inf

    def _sample(self) -> None:
        """R within the last step, by cubic Hermite interpolation of the phases."""
        stages, now, h = self._stages, self._clock["now"], self._clock["last_h"]
        x = 1 - (self._clock["t"] - self._next_sample()) / h
        change = stages.y[now] - stages.y[1 - now]
        first, last = (h * (stages.frequencies + stages.slopes[i]) - change for i in (1 - now, now))
        y = stages.y[1 - now] + x * change + x * (1 - x) * ((1 - x) * first - x * last)
        stages.turns[:] = y - np.rint(y)
        out = stages.corrections[0]
        evaluate(self._wiring, self._scratch, self._sigma, stages.turns, out)
        self._series[self._sampled] = out[-WIDTH:][PLAIN:SQUARED]
        self._sampled += 1

    def result(self) -> Held:
        """The finished hold."""
        y, w = self._stages.y[self._clock["now"]], self._wiring
        means = y[-WIDTH:] / (self._dwell - self._settled)
        exists = np.where([w.theta.size, w.psi.size, w.chi.size], 1.0, np.nan)
        variances = means[SQUARED:WEIGHTED] - (means[PLAIN:SQUARED] - self._scratch.centres) ** 2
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
            evaluations=int(self._clock["evaluations"]),
            series=self._series.clip(0, 1) * exists,
        )

    def save(self) -> dict[str, NDArray[Any]]:
        """Plain arrays from which `restore` goes on."""
        start, stages, now = self._start, self._stages, self._clock["now"]
        arrays = {
            "settings": [self._sigma, self._dwell, self._average, self._tolerance],
            "position": [self._sampled, self._averaging],
            "theta": start._theta,
            "psi": start._psi,
            "u": start._u,
            "phi": [] if start._phi is None else start._phi,
            "clock": self._clocks.view(np.int64),
            "y": stages.y[now],
            "wrapped": stages.wrapped[now],
            "slope": stages.slopes[now],
            "centres": self._scratch.centres,
            "series": self._series,
        }
        return {name: np.array(array) for name, array in arrays.items()}

    @classmethod
    def restore(cls, system: System, arrays: Mapping[str, NDArray[Any]]) -> Hold:
        """Go on from `save`, on the same system."""
        sigma, dwell, average, tolerance = arrays["settings"].tolist()
        start = system._state(arrays["theta"], arrays["psi"], arrays["u"], arrays["phi"])
        hold = cls(system, start, sigma, dwell=dwell, average=average, tolerance=tolerance)
        hold._sampled, hold._averaging = int(arrays["position"][0]), bool(arrays["position"][1])
        hold._series = np.array(arrays["series"])
        hold._scratch.centres[:] = arrays["centres"]
        hold._clocks.view(np.int64)[:] = arrays["clock"]
        stages, now = hold._stages, hold._clock["now"]
        stages.y[now], stages.wrapped[now] = arrays["y"], arrays["wrapped"]
        stages.slopes[now] = arrays["slope"]
        return hold
