"""A dry run: what the missing chains would cost, from a short measurement. Nothing is written."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...cluster._internal import usable_cores
from ...model import InputError
from .._chain._cost import Estimate, expected_links, measure, relative_cost
from .._spec._plan import Plan, Variant
from .._store._snapshot import snapshot
from .._store._writer import intended, to_compute
from ._progress import counted, duration
from ._request import RunRequest

# Each takes a few seconds. The other labels and sizes follow from the nearest that was measured.
_MOST_MEASUREMENTS = 8

_METADATA_BYTES = 50_000

# Of a float64 between 0 and 1, only the exponent compresses.
_BYTES_A_VALUE = 7
# The other facts of a chain, such as `nodes`, compress to nothing.
_VARYING_FACTS = 4


@dataclass(frozen=True)
class _Group:
    """The missing chains of one label and size."""

    variant: Variant
    N: int
    chains: int

    @property
    def cost(self) -> float:
        return relative_cost(self.variant.recipe, self.N)


def missing_chains(request: RunRequest) -> dict[tuple[str, int], int]:
    """Count the chains that a run would compute, for each label and size that has any."""
    _, layout = intended(request.folder, request.plan, accept_changes=request.accept_changes)
    is_missing = layout.asked(request.plan)
    if seen := snapshot(request.folder):
        is_missing = to_compute(seen.chunks, seen.status, layout, request.plan)
    counts = zip(layout.rows.tolist(), is_missing.sum(axis=1).tolist(), strict=True)
    return {(layout.networks[i], layout.sizes[j]): count for (i, j), count in counts if count}


def _estimates(rows: list[_Group], say: Callable[[str], None]) -> list[Estimate]:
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

    def scaled(row: _Group) -> Estimate:
        def distance(i: int) -> tuple[bool, float]:
            return rows[i].variant is not row.variant, abs(math.log(rows[i].cost / row.cost))

        nearest = min(measured, key=distance)
        like, factor = measured[nearest], row.cost / rows[nearest].cost
        memory = round(like.memory_bytes * row.N / rows[nearest].N)
        return Estimate(like.seconds * factor, memory, like.couplings)

    return [scaled(row) for row in rows]


def _store_bytes(plan: Plan, reach: int) -> int:
    """Estimate the size of the store, if chains that turn visit `reach` couplings.

    The NaN of what a model lacks, and of holds that are not made, takes no room.
    """
    values = 0.0
    for variant in plan.variants:
        recipe = variant.recipe
        model, protocol, recording = recipe.model, recipe.protocol, recipe.recording
        each_hold = sum(map(model.measures, model.quantities()))
        each_hold += recording.series * sum(map(model.measures, model.order_parameters))
        couplings = min(len(protocol.sigma), reach) if protocol.turns else len(protocol.sigma)
        for N in variant.sizes:
            # A signal on the links is recorded with its projection on the nodes.
            links = expected_links(recipe.network, N)
            phases = sum(N + links * (signal.dimension > 0) for signal in model.signals)
            per_hold = each_hold + recording.values_a_hold(N)
            each_direction = couplings * per_hold + (phases if recording.phases else 0)
            values += len(plan.seeds) * (len(protocol.directions) * each_direction + _VARYING_FACTS)
    return round(_BYTES_A_VALUE * values) + _METADATA_BYTES


def _size(count: float) -> str:
    power = min(max(int(math.log10(max(count, 1)) // 3), 1), 4)
    value = count / 1000**power
    return f"{value:.{0 if value >= 10 else 1}f} {'kMGT'[power - 1]}B"


def forecast(request: RunRequest, say: Callable[[str], None]) -> str:
    """The dry run's report."""
    variants = {variant.label: variant for variant in request.plan.variants}
    rows = [_Group(variants[label], N, n) for (label, N), n in missing_chains(request).items()]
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
    reach = max(each.couplings for each in estimates)
    cores = request.workers or usable_cores()
    wall = max(seconds / cores, *(each.seconds for each in estimates))
    lines += [
        "",
        f"to run:           {counted(sum(row.chains for row in rows), 'chain')}",
        f"core-hours:       {hours:{',.0f' if hours >= 10 else '.2g'}}"
        f" (about {duration(wall)} on {counted(cores, 'core')})",
        f"memory per chain: up to {_size(max(each.memory_bytes for each in estimates))}"
        " more than an idle worker",
        f"store size:       {_size(_store_bytes(request.plan, reach))}",
    ]
    if any(row.variant.recipe.protocol.turns for row in rows):
        lines.append("\nWhere a chain turns differs from seed to seed, so these figures are rough.")
    return "\n".join(lines)
