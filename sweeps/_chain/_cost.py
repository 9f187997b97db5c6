"""What a chain costs: a quick guess to order the work by, and a measurement for a dry run."""

import dataclasses
import math
import time
import tracemalloc
from dataclasses import dataclass

import numpy as np

from ...cluster._internal import memory_here
from ...model._internal import GENERATORS
from .._spec._recipe import NetworkRecipe, Protocol, Recipe, Recording
from ._course import SYNCHRONISED, usual_reach
from ._leg import run_leg
from ._realisation import Realisation, realise
from ._sweep import Sweep

# The processor time that `measure` spends on holds, and the most holds it takes in a direction.
_BUDGET = 2.0
_SAMPLES = 6

# The most processor time for finding where a chain turns, and the factor between its strides.
_SCOUTING, _STRIDE = 10.0, 1.2

# A larger network is not built: the trend of two smaller ones is followed instead.
_LARGEST = 16_000

# Other threads' allocations, such as a Dask client's, are traced too. They could spoil a peak as
# small as this, so such a peak is measured three times and the least is taken.
_SMALL_BYTES = 10_000_000

# Lower bounds in bytes, each about two thirds of the least that was measured: for each node while
# a phase on it is integrated, and for each node and expected link while the network is built.
_INTEGRATING_A_NODE, _BUILDING_A_NODE, _BUILDING_A_LINK = 160, 16, 24


@dataclass(frozen=True)
class Estimate:
    """One chain's processor time, and the memory it needs beyond that of an idle worker."""

    seconds: float
    memory_bytes: int
    couplings: int  # how many of the grid's it visits


def expected_links(network: NetworkRecipe, N: int) -> float:
    """About how many links a network will have. A user's generator is taken to be sparse."""
    if network.fixed is not None:
        return network.fixed.count(1)
    generator = GENERATORS.get(network.kind)
    return 5 * N if generator is None else generator.links(N, **network.parameters)


def least_memory(recipe: Recipe, N: int) -> int:
    """Give a number of bytes that a chain is certain to need, without building anything."""
    # The complete graph follows its links through their projection on the nodes.
    has_phase_on_nodes = recipe.network.kind == "complete" or any(
        signal.dimension == 0 for signal in recipe.model.signals
    )
    own = least_memory_on(recipe.network, N, has_phase_on_nodes=has_phase_on_nodes)
    return own + least_memory_of_measures(recipe, N)


def least_memory_of_measures(recipe: Recipe, N: int) -> int:
    """The part of `least_memory` that the measures take, for their window and their results."""
    protocol, network, recording = recipe.protocol, recipe.network, recipe.recording
    # A chain that turns may do so at once.
    holds = len(protocol.directions) * (1 if protocol.turns else len(protocol.sigma))
    nodes = N if network.fixed is None else network.fixed.nodes
    is_size_known = network.function is None and not any(
        network.options.get(key) for key in ("largest_component", "line_graph")
    )
    samples = max((measure.samples for measure in recording.measures), default=0)
    window = samples * nodes if is_size_known else samples
    return 8 * (window + holds * recording.values_a_hold(N))


def least_memory_on(network: NetworkRecipe, N: int, *, has_phase_on_nodes: bool) -> int:
    """The same for any model on a network."""
    if network.function is not None:
        return 0  # A user's generator need not make N nodes.
    if network.fixed is not None:
        nodes, building = network.fixed.nodes, 0
    else:
        # The links of networkx's generators are only guessed.
        links = 0 if network.kind == "networkx" else expected_links(network, N)
        nodes, building = N, round(_BUILDING_A_NODE * N + _BUILDING_A_LINK * links)
    may_shrink = network.options.get("largest_component") or network.options.get("line_graph")
    if may_shrink or not has_phase_on_nodes:
        return building
    return max(building, _INTEGRATING_A_NODE * nodes)


def relative_cost(recipe: Recipe, N: int) -> float:
    """A number that grows with a chain's time, found without building anything."""
    protocol = recipe.protocol
    holds = usual_reach(protocol) * len(protocol.directions)
    evaluation = recipe.model.cost(N, expected_links(recipe.network, N))
    return evaluation * (protocol.dwell * holds + protocol.burn_in)


def _timed_hold(sweep: Sweep, budget: float) -> float:
    """Make a sweep's next hold and give its time. If it outlasts the budget, judge by its start."""
    began, step = time.thread_time(), sweep.step
    sweep.advance()
    while sweep.step == step:
        if (spent := time.thread_time() - began) > budget and (fraction := sweep.hold.fraction):
            sweep.skip_hold()
            return spent / fraction
        sweep.advance()
    return time.thread_time() - began


def _time_holds(
    chain: Realisation, protocol: Protocol, recording: Recording, budget: float
) -> float:
    """Sweep a coarse grid, so that both incoherent and locked holds are met, and interpolate."""
    grid = np.array(protocol.sigma)
    coarse = grid[np.unique(np.linspace(0, len(grid) - 1, _SAMPLES).round().astype(int))]
    # A long step in σ starts a transient that a fine grid does not have. So each σ is held twice,
    # and the second time counts.
    repeats = 1 if len(coarse) == len(grid) else 2
    trial = dataclasses.replace(protocol, sigma=tuple(coarse.repeat(repeats)), burn_in=0.0)
    sweep = Sweep(chain, trial, recording)
    share = budget / (2 * len(coarse) * len(protocol.directions))
    times = {direction: np.zeros(len(coarse)) for direction in protocol.directions}
    while (step := sweep.step) is not None:
        times[step.direction][step.along_sigma // repeats] = _timed_hold(sweep, share)
    first = times[protocol.directions[0]][0 if protocol.directions[0] == "forward" else -1]
    burn_in = first * protocol.burn_in / protocol.dwell
    return float(burn_in + sum(np.interp(grid, coarse, each).sum() for each in times.values()))


def _as_whole_grid(chain: Realisation, protocol: Protocol) -> Protocol:
    """Replace a protocol that turns by the whole grid up to about where this chain would turn.

    A scout goes up in growing strides until it has synchronised. If that takes too long, the
    chain is taken to reach the ceiling.
    """
    if not protocol.turns:
        return protocol
    count = len(protocol.sigma)
    stops = np.unique(np.geomspace(1, count, 2 + int(math.log(count, _STRIDE))).round().astype(int))
    coarse = tuple(protocol.sigma[stop - 1] for stop in stops)
    scout = dataclasses.replace(
        protocol.brief(min(protocol.dwell, 10.0)), sigma=coarse, turns=False
    )
    sweep, deadline = Sweep(chain, scout, Recording()), time.thread_time() + _SCOUTING
    for index, stop in enumerate(stops):
        while sweep.step == (index, "forward", False):
            sweep.advance()
        if sweep.branches().forward[:, index].min() >= SYNCHRONISED:
            count = stop + 3
            break
        if time.thread_time() > deadline:
            break
    return dataclasses.replace(protocol, sigma=protocol.sigma[:count], turns=False)


def _peak_memory(recipe: Recipe, N: int) -> int:
    """Measure the bytes of a brief hold, and add those of the results.

    NumPy reports its arrays to tracemalloc, and the kernels allocate nothing.
    """
    protocol = recipe.protocol
    brief = protocol.brief(1e-3)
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
    each_hold = len(model.quantities()) + len(model.order_parameters) * recipe.recording.series
    return peak + 8 * 2 * usual_reach(protocol) * (each_hold + recipe.recording.values_a_hold(N))


def _measure_directly(recipe: Recipe, N: int, budget: float) -> Estimate:
    # First, to pay for whatever the generator imports, and for the kernels of this very network.
    run_leg(dataclasses.replace(recipe, protocol=recipe.protocol.brief(1e-3)), N, 0)
    memory = _peak_memory(recipe, N)
    if memory < _SMALL_BYTES:
        memory = min(memory, _peak_memory(recipe, N), _peak_memory(recipe, N))
    began = time.thread_time()
    chain = realise(recipe, N, 0)
    building = time.thread_time() - began
    protocol = _as_whole_grid(chain, recipe.protocol)
    return Estimate(
        building + _time_holds(chain, protocol, recipe.recording, budget),
        memory,
        len(protocol.sigma),
    )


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
    if N > 2 * _LARGEST and _can_shrink(recipe):
        try:
            small, large = (
                _measure_directly(recipe, size, _BUDGET / 2) for size in (_LARGEST // 4, _LARGEST)
            )
        except ValueError as error:  # The parameters need a larger N.
            if least_memory(recipe, N) > memory_here():
                raise MemoryError(
                    f"this machine is too small to try it, and a smaller one fails: {error}"
                ) from error
            return _measure_directly(recipe, N, _BUDGET)
        factor = N / _LARGEST
        seconds = _extrapolated(small.seconds, large.seconds, factor)
        # A measure over pairs of nodes grows faster than the rest.
        memory = max(round(large.memory_bytes * factor), least_memory(recipe, N))
        return Estimate(seconds, memory, large.couplings)
    return _measure_directly(recipe, N, _BUDGET)
