"""What a chain costs: a quick guess to order the work by, and a measurement for a dry run."""

import dataclasses
import math
import time
import tracemalloc
from dataclasses import dataclass

import numpy as np

from ...model import State
from .._spec._recipe import Network, Protocol, Recipe
from ._leg import run_leg, start_hold, warm
from ._realisation import Realisation, realise

# The processor time that `measure` spends on holds, and the most holds it takes in a direction.
_BUDGET = 2.0
_SAMPLES = 6

# A larger network is not built: the trend of two smaller ones is followed instead.
_LARGEST = 16_000

# Other threads' allocations, such as a Dask client's, are traced too. They matter below this peak,
# where the least of three counts.
_SMALL_BYTES = 10_000_000


@dataclass(frozen=True)
class Estimate:
    """One chain's processor time, and the memory it needs beyond that of an idle worker."""

    seconds: float
    memory_bytes: int


def _links(network: Network, N: int) -> float:
    parameters = network.parameters
    if network.fixed is not None:
        return network.fixed.count(1)
    match network.kind:
        case "complete":
            return 0
        case "ngf":
            return float(N * parameters["dimension"])
        case "configuration":
            return float(N * parameters["dimension"] * parameters["min_degree"])
        case "poisson":
            return float(N * parameters["mean_degree"] / 2)
        case "scale_free":
            return float(N * parameters["min_degree"])
    return 5 * N


def relative_cost(recipe: Recipe, N: int) -> float:
    """A number that grows with a chain's time, found without building anything."""
    protocol = recipe.protocol
    size = 4 * N + (0 if recipe.dynamics.annealed else 2 * _links(recipe.network, N))
    return size * protocol.dwell * len(protocol.sigma) * len(protocol.directions)


def _timed_hold(
    chain: Realisation, protocol: Protocol, state: State, index: int, budget: float
) -> tuple[float, State]:
    """The time of one hold and its end. One that outlasts the budget is judged by its start."""
    began = time.thread_time()
    hold = start_hold(chain, protocol, state, index)
    while not hold.advance():
        if (spent := time.thread_time() - began) > budget:
            return spent * protocol.dwell / hold._engine.t, state
    state = hold.result().state
    return time.thread_time() - began, state


def _time_holds(chain: Realisation, protocol: Protocol, budget: float) -> float:
    """Sweep a coarse grid, so that both incoherent and locked holds are met, and interpolate."""
    grid = np.array(protocol.sigma)
    picks = np.unique(np.linspace(0, len(grid) - 1, _SAMPLES).round().astype(int))
    share = budget / (2 * len(picks) * len(protocol.directions))
    state, total = chain.start, 0.0
    for direction in protocol.directions:
        times = {}
        for index in picks if direction == "forward" else picks[::-1]:
            # The long step to this σ starts a transient that a fine grid does not have.
            for _ in range(1 if len(picks) == len(grid) else 2):
                times[index], state = _timed_hold(chain, protocol, state, index, share)
        total += np.interp(grid, grid[picks], [times[index] for index in picks]).sum()
    return float(total)


def _peak_memory(recipe: Recipe, N: int) -> int:
    """NumPy reports its arrays to tracemalloc, and the kernels allocate nothing."""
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
    return peak + 8 * 2 * len(protocol.sigma) * (8 + 3 * protocol.samples)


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
    tables = (recipe.dynamics.node_frequencies, recipe.dynamics.link_frequencies)
    has_data = any(table and table.distribution == "data" for table in tables)
    return recipe.network.fixed is None and not has_data


def _followed(small: float, large: float, factor: float) -> float:
    """A power law through N/4 and N. Work is at least linear, and hubs make it a little steeper."""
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
        seconds = _followed(small.seconds, large.seconds, factor)
        return Estimate(seconds, round(large.memory_bytes * factor))
    return _measure_directly(recipe, N, _BUDGET)
