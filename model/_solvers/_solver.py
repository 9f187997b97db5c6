"""The compiled loop's memory for one hold, as Python sees it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._families.node_link._coupling import LOWER, PLAIN, SQUARED, UPPER, Block, Scratch, Wiring
from .._families.node_link._split_solver import SPLIT, advance, evaluate
from .._families.node_link._wiring import Layout, aligned
from .._simd._lanes import WIDTH
from ._control import CLOCK, Integrator
from ._stepping import ROWS, Stages

# From this tolerance up, evaluations are float32, whose rounding is 100 times smaller still, and
# the system may be split, which is of second order only.
_SINGLE_FROM = 1e-5

# Splitting is tried where the upper part is this much of an evaluation, first after this many
# evaluations, and after a loss again in this many.
_WORTH_SPLITTING, _FIRST_SPLIT, _PATIENCE = 0.3, 40, 150

# A mean over time sums the errors of many steps, so each step gets this share of the tolerance.
_SHARE = 0.2


def _error_weights(layout: Layout, window: float) -> Floats:
    """Each signal counts alike, whatever its size, so that the links cannot hide the nodes."""
    blocks = [block for block in layout.blocks if block.size]
    weights = np.empty(layout.length // WIDTH)
    for start, stop, size in blocks:
        weights[start // WIDTH : stop // WIDTH] = (2 * np.pi) ** 2 / (size * len(blocks))
    # An error in ψ sums those of k phases φ, so this measures it as φ's. Dividing a hub's by its
    # own k would double the error in R just above a backward jump.
    start, stop, size = layout.wiring.psi
    mean_degree = layout.wiring.degrees[start:stop].sum() / max(size, 1)
    weights[start // WIDTH : stop // WIDTH] /= max(mean_degree, 1)
    weights[-1] = 1 / np.square(_SHARE * window)
    return weights


def _integrator(
    w: Wiring, s: Scratch, frequencies: Floats, weights: Floats, radii: Floats, clock: NDArray[Any]
) -> Integrator:
    length = len(frequencies)
    doubles, reals = aligned((3, length), np.float64), aligned((ROWS + 6, length), s.table.dtype)
    doubles[2] = frequencies
    stages = Stages(
        frequencies=doubles[2],
        y=doubles[:2],
        wrapped=reals[0:2],
        corrections=reals[2:4],
        velocity=reals[4],
        turns=reals[5],
        slopes=reals[6:],
        weights=weights,
    )
    return Integrator(w, s, stages, radii, clock)


def _parts(whole: Integrator, clocks: NDArray[Any]) -> tuple[Integrator, Integrator]:
    """The lower and the upper part, each with a block of means of its own."""
    w, s, stages, radii, _ = whole
    border, none = w.u.start, Block(0, 0, 0)
    lower = _integrator(
        w._replace(part=LOWER, u=Block(border, border, 0), chi=none),
        s,
        np.append(stages.frequencies[:border], np.zeros(WIDTH)),
        np.append(stages.weights[: border // WIDTH], stages.weights[-1]),
        radii * [1, 1, 0],
        clocks[1:2],
    )
    u = Block(0, w.u.stop - border, w.u.size)
    upper = _integrator(
        w._replace(part=UPPER, theta=none, psi=none, u=u, psi_on_nodes=False),
        s,
        stages.frequencies[border:],
        stages.weights[border // WIDTH :],
        radii * [0, 0, 1],
        clocks[2:3],
    )
    return lower, upper


class Solver:
    """y on its way from t = 0. `window` is the length of time that will be averaged."""

    def __init__(
        self,
        layout: Layout,
        frequencies: Floats,
        y: Floats,
        sigma: float,
        *,
        tolerance: float,
        window: float,
    ) -> None:
        single = tolerance >= _SINGLE_FROM
        w, s = layout.in_precision(np.float32 if single else np.float64)
        self._sigma = sigma
        self._clocks, self._split = np.zeros(3, dtype=CLOCK), np.zeros(1, dtype=SPLIT)
        self._clock = self._clocks[0]
        weights = _error_weights(layout, window) / tolerance**2
        self._whole = _integrator(w, s, frequencies, weights, layout.radii, self._clocks[:1])

        # The cost of an evaluation, in gathers; a variable takes about as long as three.
        lower = len(w.neighbours.columns) + len(w.faces.columns) + 3 * w.u.start
        upper = len(w.curl.columns) + len(w.cofaces.columns) + 3 * w.u.size
        self.cost = lower + upper + 2000
        share = upper / (lower + upper)
        splits = single and share > _WORTH_SPLITTING
        self._parts = _parts(self._whole, self._clocks) if splits else (self._whole, self._whole)
        split = self._split[0]
        split["share"], split["patience"] = share, _PATIENCE
        split["due"] = _FIRST_SPLIT if splits else math.inf

        self.y[:] = y
        evaluate(self._whole, sigma)
        speed = 2 * np.pi * abs(frequencies + self._slope).max()
        self._clock["h"] = 1 / (self._clock["rate"] + speed + 1 / window)
        self._clock["last_error"] = 1.0

    @property
    def t(self) -> float:
        return float(self._clock["t"])

    @property
    def step(self) -> float:
        return float(self._split[0]["H"] or self._clock["h"])

    @property
    def evaluations(self) -> int:
        """Of the whole right-hand side; one of a part counts by its share of the cost."""
        return int(self._clock["evaluations"] + self._split[0]["evaluations"])

    @property
    def y(self) -> Floats:
        present: Floats = self._whole.stages.y[self._clock["now"]]
        return present

    @property
    def _slope(self) -> NDArray[Any]:
        slope: NDArray[Any] = self._whole.stages.slopes[self._clock["now"]]
        return slope

    @property
    def centres(self) -> Floats:
        """The values about which the order parameters' squares are taken."""
        return self._whole.scratch.centres

    def advance(self, end: float, pause: float, work: int) -> bool:
        """Step toward `end` for about `work` evaluations. True if the next step passes `pause`."""
        return advance(self._whole, *self._parts, self._split, self._sigma, end, pause, work)

    def order_parameters(self) -> Floats:
        """R0, R_down and R_up now, at the cost of an evaluation."""
        evaluate(self._whole, self._sigma)
        return self._slope[-WIDTH:][PLAIN:SQUARED].astype(np.float64)

    def reset_means(self) -> None:
        """Start the integrals over time from here."""
        self.centres[:] = self.order_parameters()
        self.y[-WIDTH:] = 0
        evaluate(self._whole, self._sigma)

    def _memory(self) -> dict[str, NDArray[Any]]:
        return {
            "y": self.y,
            "wrapped": self._whole.stages.wrapped[self._clock["now"]],
            "slope": self._slope,
            "centres": self.centres,
            "split": self._split.view(np.float64),
            "clocks": self._clocks.view(np.int64),
        }

    def save(self) -> dict[str, NDArray[Any]]:
        """All that the next step depends on."""
        return {name: array.copy() for name, array in self._memory().items()}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        """Go back to `save`."""
        self._clocks.view(np.int64)[:] = saved["clocks"]  # first, as it says which row is `now`
        for name, array in self._memory().items():
            array[:] = saved[name]
