"""What a measure declares. The hold, the store, analysis and plots all go by that."""

import contextlib
import functools
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import InputError
from .._families._family import Dynamics, Model
from ._window import Window

_OUR_FOLDER = Path(__file__).parents[2]


@dataclass(frozen=True)
class Measure:
    """A function of a `Window` that gives a number or an array, and what to call its result."""

    name: str
    function: Callable[..., Any] | None = None
    keywords: Mapping[str, Any] = field(default_factory=dict)
    # The name that it has among the built-in measures, if it is one.
    built_in: str = ""
    # How many times its window has, both ends included.
    samples: int = 2
    description: str = ""
    symbol: str = ""  # in LaTeX, without the dollar signs
    # The dimensions of its result, or None if only a call can tell.
    dims: tuple[str, ...] | None = None
    # The name of each place along its last dimension, if those have names.
    parts: tuple[str, ...] = ()
    # Says what a model lacks for this measure, or gives "". It is told if the graph is complete.
    lacks: Callable[[Model, bool], str] | None = None
    # In place of a function: makes other equations for some σ, which are held from the same start.
    # The mean of the first quantity that they integrate is the result.
    twin: Callable[[Dynamics, float], Dynamics] | None = None

    def objection(self, model: Model, *, complete: bool) -> str:
        """Say why this cannot be measured for a model, or give "" if it can."""
        lack = self.lacks(model, complete) if self.lacks else ""
        return f"The measure {self.name} {lack}" if lack else ""

    def of(self, window: Window) -> float | Floats:
        """Call the function, and check what it gives."""
        assert self.function is not None
        try:
            with _one_thread_for_linear_algebra():
                result = self.function(window, **self.keywords)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The measure {self.name} fails{_users_line(error)} with "
                f"{type(error).__name__}: {error}"
            ) from error
        values = self._as_numbers(result)
        if self.dims is not None and values.ndim != len(self.dims):
            raise InputError(
                f"The measure {self.name} gave the shape {values.shape}, and should have "
                f"{len(self.dims)} dimensions. Let it give the same ones every time."
            )
        return values if values.ndim else float(values)

    def _as_numbers(self, result: Any) -> Floats:
        try:
            values = np.ma.filled(result.astype(float), np.nan) if np.ma.isMA(result) else result
            values = np.array(values)
        except (TypeError, ValueError):  # rows of unequal length
            values = np.array(None)
        if values.dtype.kind == "c":
            raise InputError(
                f"The measure {self.name} gave complex numbers. Return their abs, or stack their "
                "real and imaginary parts."
            )
        if values.dtype.kind not in "biuf":
            raise InputError(
                f"The measure {self.name} gave a {type(result).__name__}. Return a number, or "
                "numbers in rows of equal length. Several results need a measure each."
            )
        return values.astype(np.float64, copy=False)


def _users_line(error: BaseException) -> str:
    """Name the outermost line that is not hodgesweep's own, which is in the measure itself."""
    for frame in traceback.extract_tb(error.__traceback__):
        path = Path(frame.filename)
        if not any(path.is_relative_to(_OUR_FOLDER / part) for part in ("model", "sweeps")):
            # A function that was sent to a worker no longer knows its file.
            file = path.name if path.suffix == ".py" else "its source"
            return f" in line {frame.lineno} of {file}"
    return ""


_lock = threading.Lock()
# While any thread is in a measure, this has the limit that the first of them set.
_limits: list[Any] = []


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (so that its BLAS is among those found)
    import threadpoolctl

    return threadpoolctl.ThreadpoolController()


@contextlib.contextmanager
def _one_thread_for_linear_algebra() -> Iterator[None]:
    """Keep BLAS to one thread, since the last bit of a long dot product depends on their number."""
    with _lock:
        _limits.append(_limits[0] if _limits else _thread_pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()
