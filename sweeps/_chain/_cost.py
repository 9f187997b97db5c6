"""What a chain costs: a quick guess to order the work by, and a measurement for a dry run."""

import dataclasses
import math
import time
import tracemalloc
from dataclasses import dataclass

import numpy as np

from ...model._internal import GENERATORS
from .._spec._recipe import NetworkRecipe, Protocol, Recipe
from ._leg import run_leg, warm
from ._realisation import Realisation, realise
from ._sweep import Sweep

# The processor time that `measure` spends on holds, and the most holds it takes in a direction.
_BUDGET = 2.0
_SAMPLES = 6

# A larger network is not built: the trend of two smaller ones is followed instead.
_LARGEST = 16_000

# Other threads' allocations, such as a Dask client's, are traced too. They could spoil a peak as
# small as this, so such a peak is measured three times and the least is taken.
_SMALL_BYTES = 10_000_000


@dataclass(frozen=True)
class Estimate:
    """One chain's processor time, and the memory it needs beyond that of an idle worker."""

    seconds: float
    memory_bytes: int


def expected_links(network: NetworkRecipe, N: int) -> float:
    """About how many links a network will have. A user's generator is taken to be sparse."""
    if network.fixed is not None:
        return network.fixed.count(1)
    generator = GENERATORS.get(network.kind)
    return 5 * N if generator is None else generator.links(N, **network.parameters)


def relative_cost(recipe: Recipe, N: int) -> float:
    """A number that grows with a chain's time, found without building anything."""
    protocol = recipe.protocol
    evaluation = recipe.model.cost(N, expected_links(recipe.network, N))
    return evaluation * protocol.dwell * len(protocol.sigma) * len(protocol.directions)


def _timed_hold(sweep: Sweep, budget: float) -> float:
    """Make a sweep's next hold and give its time. If it outlasts the budget, judge by its start."""
    began, step = time.thread_time(), sweep.step
    sweep.advance()
    while sweep.step == step:
        if (spent := time.thread_time() - began) > budget and (fraction := sweep.hold.fraction):
            sweep.leave_hold(sweep.hold.start)
            return spent / fraction
        sweep.advance()
    return time.thread_time() - began


def _time_holds(chain: Realisation, protocol: Protocol, budget: float) -> float:
    """Sweep a coarse grid, so that both incoherent and locked holds are met, and interpolate."""
    grid = np.array(protocol.sigma)
    coarse = grid[np.unique(np.linspace(0, len(grid) - 1, _SAMPLES).round().astype(int))]
    # A long step in σ starts a transient that a fine grid does not have. So each σ is held twice,
    # and the second time counts.
    repeats = 1 if len(coarse) == len(grid) else 2
    sweep = Sweep(chain, dataclasses.replace(protocol, sigma=tuple(coarse.repeat(repeats))))
    share = budget / (2 * len(coarse) * len(protocol.directions))
    times = {direction: np.zeros(len(coarse)) for direction in protocol.directions}
    while (step := sweep.step) is not None:
        times[step.direction][step.along_sigma // repeats] = _timed_hold(sweep, share)
    return float(sum(np.interp(grid, coarse, each).sum() for each in times.values()))


def _peak_memory(recipe: Recipe, N: int) -> int:
    """Measure the bytes of a brief hold, and add those of the results.

    NumPy reports its arrays to tracemalloc, and the kernels allocate nothing.
    """
    protocol = recipe.protocol
    brief = dataclasses.replace(protocol, sigma=protocol.sigma[:1], dwell=1e-3, samples=0)
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        run_leg(dataclasses.replace(recipe, protocol=brief), N, 0)
        peak = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()
    model = recipe.model
    each_hold = len(model.quantities()) + len(model.ORDER_PARAMETERS) * protocol.samples
    return peak + 8 * 2 * len(protocol.sigma) * each_hold


def _measure_directly(recipe: Recipe, N: int, budget: float) -> Estimate:
    # First, since it also pays for whatever the generator imports or compiles.
    realise(recipe, N, 0)
    memory = _peak_memory(recipe, N)
    if memory < _SMALL_BYTES:
        memory = min(memory, _peak_memory(recipe, N), _peak_memory(recipe, N))
    began = time.thread_time()
    chain = realise(recipe, N, 0, carry_phi=recipe.protocol.phases)
    building = time.thread_time() - began
    return Estimate(building + _time_holds(chain, recipe.protocol, budget), memory)


def _can_shrink(recipe: Recipe) -> bool:
    """Whether the recipe is sure to mean something at a smaller N than it was checked for."""
    has_data = any(table.distribution == "data" for table in recipe.frequencies.values())
    return recipe.network.fixed is None and not has_data


def _extrapolated(small: float, large: float, factor: float) -> float:
    """Follow the power law through the times at N/4 and N, up to `factor` times N.

    Its exponent is kept from 1 to 1.5: work is at least linear, and hubs make it a little steeper.
    """
    return float(large * factor ** min(max(math.log(large / small, 4), 1.0), 1.5))


def measure(recipe: Recipe, N: int) -> Estimate:
    """Estimate the chain of seed 0 from a few seconds of its work."""
    warm(recipe)
    if N > 2 * _LARGEST and _can_shrink(recipe):
        try:
            small, large = (
                _measure_directly(recipe, size, _BUDGET / 2) for size in (_LARGEST // 4, _LARGEST)
            )
        except ValueError:  # The parameters need a larger N.
            return _measure_directly(recipe, N, _BUDGET)
        factor = N / _LARGEST
        seconds = _extrapolated(small.seconds, large.seconds, factor)
        return Estimate(seconds, round(large.memory_bytes * factor))
    return _measure_directly(recipe, N, _BUDGET)
