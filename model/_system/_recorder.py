"""The samples of one hold: its series of order parameters, and the phases that its measures see."""

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._errors import InputError
from .._families._family import Arrays, Dynamics
from .._measures._measure import Measure
from .._measures._window import Window

if TYPE_CHECKING:
    from .._solvers._sampling import Samples


@functools.lru_cache(maxsize=8)
def _window_times(start: float, end: float, counts: frozenset[int]) -> Floats:
    """All the times of windows that have these numbers of samples."""
    return np.unique(np.concatenate([[], *(np.linspace(start, end, count) for count in counts)]))


class Recorder:
    """Gives the solver room for its samples, and the measures their windows.

    The window lasts from `settled` to `dwell`. `series` is the shape (samples, order parameters),
    and `length` that of the solver's y.
    """

    def __init__(
        self,
        settled: float,
        dwell: float,
        series: tuple[int, int],
        measures: Sequence[Measure],
        length: int,
    ) -> None:
        self._measures = measures
        counts = frozenset(measure.samples for measure in measures)
        self.series = np.full(series, np.nan)
        try:
            self._times = _window_times(settled, dwell, counts)
            self._y = np.empty((len(self._times), length))
        except MemoryError:
            raise InputError(
                f"The measures' {max(counts):,} samples of the phases would take "
                f"{8e-9 * max(counts) * length:,.1f} GB of memory. Ask for fewer."
            ) from None
        # What the solver is to fill in, or None. The window's two ends are copied from its y.
        self.samples: Samples | None = None
        if len(self.series) or len(self._times) > 2:
            from .._solvers._sampling import samples_at

            series_times = dwell * (np.arange(1, len(self.series) + 1) / max(len(self.series), 1))
            self.samples = samples_at(series_times, self.series, self._times[1:-1], self._y[1:-1])

    def note_start(self, y: Floats) -> None:
        """Keep the y at which the window begins."""
        self._y[:1] = y

    def measured(
        self, dynamics: Dynamics, start: Arrays, sigma: float, y: Floats
    ) -> dict[str, float | Floats]:
        """Take each measure, once the hold from the state `start` has ended at y."""
        self._y[-1:] = y
        windows: dict[int, Window] = {}
        for count in {measure.samples for measure in self._measures}:
            times = np.linspace(self._times[0], self._times[-1], count)
            is_all = np.array_equal(times, self._times)
            rows = self._y if is_all else self._y[np.searchsorted(self._times, times)]
            times.flags.writeable = False
            windows[count] = Window(dynamics, start, rows, sigma, times)
        return {measure.name: measure.of(windows[measure.samples]) for measure in self._measures}

    def save(self, time: float) -> dict[str, NDArray[Any]]:
        """Copy the samples up to this time."""
        return {"series": self.series.copy(), "window": self._y[self._times <= time]}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        self.series[:] = saved["series"]
        self._y[: len(saved["window"])] = saved["window"]
