"""A dry run: what the missing chains would cost, from a short measurement. Nothing is written."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...cluster._internal import usable_cores
from ...model import InputError
from .._chain._cost import Estimate, measure, relative_cost
from .._spec._plan import Status, Variant
from .._store._layout import ChainKey, Layout
from .._store._snapshot import snapshot
from .._store._writer import intended
from ._progress import counted, duration
from ._request import RunRequest

# Each takes a few seconds. The other labels and sizes follow from the nearest that was measured.
_MOST_MEASUREMENTS = 8

_METADATA_BYTES = 50_000

# Of a float64 between 0 and 1, only the exponent compresses.
_BYTES_A_VALUE = 7


@dataclass(frozen=True)
class Row:
    """The missing chains of one label and size."""

    variant: Variant
    N: int
    chains: int

    @property
    def cost(self) -> float:
        return relative_cost(self.variant.recipe, self.N)


def _missing(request: RunRequest, layout: Layout) -> list[Row]:
    done: set[ChainKey] = set()
    if seen := snapshot(request.folder):
        done = set(seen.manifest.layout.chains(np.argwhere(seen.status == Status.DONE)))
    asked = layout.chains(np.argwhere(layout.asked(request.plan)))
    counts = Counter(chain[:2] for chain in asked if chain not in done)
    variants = {variant.label: variant for variant in request.plan.variants}
    return [Row(variants[label], N, count) for (label, N), count in counts.items()]


def _estimates(rows: list[Row], say: Callable[[str], None]) -> list[Estimate]:
    # Sampled by their share of the work, with the largest chain always among them.
    ranked = sorted(range(len(rows)), key=lambda i: -rows[i].cost)
    if len(rows) > _MOST_MEASUREMENTS:
        work = np.cumsum([rows[i].cost * rows[i].chains for i in ranked])
        picks = np.searchsorted(work, np.linspace(0, work[-1], _MOST_MEASUREMENTS, endpoint=False))
        ranked = [ranked[pick] for pick in np.unique(picks)]
    measured = {}
    for i in ranked:
        row = rows[i]
        say(f"Measuring {row.variant.label} at N = {row.N}")
        try:
            measured[i] = measure(row.variant.recipe, row.N)
        except Exception as error:
            raise InputError(
                f"a trial of {row.variant.label} at N = {row.N} failed: "
                f"{type(error).__name__}: {error}"
            ) from error

    def scaled(row: Row) -> Estimate:
        def distance(i: int) -> tuple[bool, float]:
            return rows[i].variant is not row.variant, abs(math.log(rows[i].cost / row.cost))

        nearest = min(measured, key=distance)
        like, factor = measured[nearest], row.cost / rows[nearest].cost
        return Estimate(like.seconds * factor, round(like.memory_bytes * row.N / rows[nearest].N))

    return [scaled(row) for row in rows]


def _store_bytes(request: RunRequest, layout: Layout) -> int:
    """The NaN of what a model lacks takes no room."""
    total = 0
    for variant in request.plan.variants:
        recipe = variant.recipe
        has_theta = recipe.dynamics.node_frequencies is not None
        has_phi = recipe.dynamics.link_frequencies is not None
        directions = len(recipe.protocol.directions)
        holds = len(layout.sigma) * directions
        curves = 3 * has_theta + 5 * has_phi + len(layout.times) * (has_theta + 2 * has_phi)
        for N in variant.sizes:
            links = recipe.network.fixed.count(1) if recipe.network.fixed else 5 * N
            phases = directions * (N * has_theta + (N + links) * has_phi) if layout.lengths else 0
            total += _BYTES_A_VALUE * (holds * curves + phases + 4) * len(request.plan.seeds)
    return total + _METADATA_BYTES


def _size(count: float) -> str:
    power = min(max(int(math.log10(max(count, 1)) // 3), 1), 4)
    value = count / 1000**power
    return f"{value:.{0 if value >= 10 else 1}f} {'kMGT'[power - 1]}B"


def forecast(request: RunRequest, say: Callable[[str], None]) -> str:
    """The dry run's report."""
    layout = intended(request.folder, request.plan, request.origin).layout
    rows = _missing(request, layout)
    if not rows:
        return f"Nothing to run: {request.folder.location} holds every chain of the study."
    estimates = _estimates(rows, say)
    width = max(len("network"), *(len(row.variant.label) for row in rows))
    lines = [f"{'network':<{width}} {'N':>9} {'chains':>9} {'time each':>10} {'memory each':>12}"]
    lines += [
        f"{row.variant.label:<{width}} {row.N:>9,} {row.chains:>9,} "
        f"{duration(each.seconds):>10} {_size(each.memory_bytes):>12}"
        for row, each in zip(rows, estimates, strict=True)
    ]
    seconds = sum(row.chains * each.seconds for row, each in zip(rows, estimates, strict=True))
    hours = seconds / 3600
    cores = request.workers or usable_cores()
    wall = max(seconds / cores, *(each.seconds for each in estimates))
    lines += [
        "",
        f"to run:           {counted(sum(row.chains for row in rows), 'chain')}",
        f"core-hours:       {hours:{',.0f' if hours >= 10 else '.2g'}}"
        f" (about {duration(wall)} on {counted(cores, 'core')})",
        f"memory per chain: up to {_size(max(each.memory_bytes for each in estimates))}"
        " more than an idle worker",
        f"store size:       {_size(_store_bytes(request, layout))}",
    ]
    return "\n".join(lines)
