"""Run a chain, whole or as consecutive legs that give the same bits."""

import dataclasses
import math
import time
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Complex, Held, InputError, IntegrationError, State
from ...model._internal import Hold
from .._spec._plan import CURVES, DIRECTIONS, PHASES, SERIES, Checkpoint, Result
from .._spec._recipe import Frequencies, Network, Protocol, Recipe
from ._realisation import AnyComplex, Realisation, realise

_Arrays = dict[str, NDArray[Any]]

_HOLD = "hold_"


def start_hold(chain: Realisation, protocol: Protocol, state: State, index: int) -> Hold:
    sigma = protocol.sigma[index]
    return Hold(chain.system, state, sigma, samples=protocol.samples, **protocol.of_each_hold())


def _blank(protocol: Protocol) -> _Arrays:
    """What a chain has gathered before its first hold."""
    shape = (len(protocol.sigma), len(DIRECTIONS))
    return {
        "position": np.zeros((), dtype=np.int64),
        "evaluations": np.zeros((), dtype=np.int64),
        "seconds": np.zeros(()),
        "curves": np.full((len(CURVES), *shape), np.nan),
        "series": np.full((len(SERIES), *shape, protocol.samples), np.nan),
    }


def _gather(gathered: _Arrays, held: Held, index: int, direction: str) -> None:
    side = DIRECTIONS.index(direction)
    gathered["curves"][:, index, side] = [getattr(held, name) for name in CURVES]
    if gathered["series"].size:
        gathered["series"][:, index, side] = held.series.T
    gathered["evaluations"] += held.evaluations
    gathered["position"] += 1


def _gather_phases(gathered: _Arrays, state: State, direction: str) -> None:
    for name in PHASES:
        if len(phases := getattr(state, name, ())):
            table = gathered.setdefault(name, np.full((len(DIRECTIONS), len(phases)), np.nan))
            table[DIRECTIONS.index(direction)] = phases


def _triangles(K: AnyComplex) -> float:
    try:
        return K.count(2)
    except InputError:  # Too many to list, which need not stop a model that does not use them.
        return math.nan


def _result(recipe: Recipe, K: AnyComplex, gathered: _Arrays) -> Result:
    degrees = K.degrees.astype(np.float64)
    values: dict[str, Any] = {
        **dict(zip(CURVES, gathered["curves"], strict=True)),
        **(dict(zip(SERIES, gathered["series"], strict=True)) if recipe.protocol.samples else {}),
        **{name: gathered[name] for name in PHASES if name in gathered},
        "nodes": float(K.nodes),
        "links": float(K.count(1)),
        "triangles": float(_triangles(K)),
        "components": float(K.components),
        "degree_mean": float(degrees.mean()),
        "degree_square_mean": float((degrees**2).mean()),
        "degree_max": float(degrees.max()),
        "evaluations": float(gathered["evaluations"]),
        "seconds": float(gathered["seconds"]),
    }
    return Result(values, _warnings(recipe, K))


def _warnings(recipe: Recipe, K: AnyComplex) -> tuple[str, ...]:
    """The text holds no count, so that the chains of an ensemble make one warning between them."""
    order = recipe.dynamics.order
    if recipe.dynamics.link_frequencies is None or not isinstance(K, Complex):
        return ()
    if order == 1 and not K.degrees.all():
        return (
            "Isolated nodes keep ψ = 0, which puts a floor under R_down. "
            "Set largest_component = true to drop them.",
        )
    if order > 1 and not np.diff(K.boundary(order).indptr).all():
        return (
            f"Some {order - 1}-simplices are in no {order}-simplex. They keep ψ = 0, "
            "which puts a floor under R_down.",
        )
    return ()


def _checksum(K: AnyComplex) -> NDArray[Any]:
    links = np.ascontiguousarray(K.simplices(1)) if isinstance(K, Complex) else np.empty(0)
    return np.array([K.nodes, zlib.crc32(links.data)])


def _resume(chain: Realisation, checkpoint: Checkpoint) -> tuple[_Arrays, Hold]:
    gathered = {name: np.array(array) for name, array in checkpoint.arrays.items()}
    if not np.array_equal(gathered.pop("network"), _checksum(chain.complex)):
        raise RuntimeError(
            "The generator gave another network for the same seed. "
            "It must take all its randomness from rng."
        )
    saved = [name for name in gathered if name.startswith(_HOLD)]
    arrays = {name.removeprefix(_HOLD): gathered.pop(name) for name in saved}
    return gathered, Hold.restore(chain.system, arrays)


def run_leg(
    recipe: Recipe,
    N: int,
    seed: int,
    checkpoint: Checkpoint | None = None,
    *,
    seconds: float = math.inf,
    stop: Callable[[], bool] | None = None,
) -> Result | Checkpoint:
    """Run the chain (N, seed) from its start or a checkpoint.

    It gives a checkpoint once `seconds` have passed or `stop()` is true, but never before it has
    made some progress. The result's `seconds` is the processor time of all its legs.
    """
    began = time.thread_time()
    protocol, holds = recipe.protocol, recipe.protocol.holds()
    chain = realise(recipe, N, seed, carry_phi=protocol.phases)
    if checkpoint is None:
        gathered, hold = _blank(protocol), start_hold(chain, protocol, chain.start, holds[0][0])
    else:
        gathered, hold = _resume(chain, checkpoint)
    position = int(gathered["position"])
    # From here, or building the network and loading the kernel could use up a whole short leg.
    deadline = time.monotonic() + seconds

    while True:
        index, direction = holds[position]
        try:
            finished = hold.advance()
        except IntegrationError as error:
            raise IntegrationError(f"{direction}, σ = {protocol.sigma[index]}: {error}") from error
        if finished:
            held = hold.result()
            _gather(gathered, held, index, direction)
            position += 1
            if protocol.phases and position % len(protocol.sigma) == 0:
                _gather_phases(gathered, held.state, direction)
            if position == len(holds):
                gathered["seconds"] += time.thread_time() - began
                return _result(recipe, chain.complex, gathered)
            hold = start_hold(chain, protocol, held.state, holds[position][0])
        if time.monotonic() >= deadline or (stop is not None and stop()):
            gathered["seconds"] += time.thread_time() - began
            saved = {_HOLD + name: array for name, array in hold.save().items()}
            arrays = {**gathered, **saved, "network": _checksum(chain.complex)}
            return Checkpoint(arrays, position / len(holds))


def warm(recipe: Recipe) -> None:
    """Compile or load the kernels that a recipe needs, by a brief hold on a tiny stand-in."""
    network, dynamics = recipe.network, recipe.dynamics
    nodes = dynamics.order + 3
    if network.kind != "complete":
        K = Complex.from_simplices([range(nodes)])
        network = Network("file", fixed=K)
    gaussian = Frequencies("gaussian", {"mean": 0.0, "std": 1.0})
    dynamics = dataclasses.replace(
        dynamics,
        node_frequencies=dynamics.node_frequencies and gaussian,
        link_frequencies=dynamics.link_frequencies and gaussian,
    )
    # The tolerance picks the precision, and so the kernel; tighter than this would only cost time.
    tolerance = max(recipe.protocol.tolerance, 1e-6)
    protocol = dataclasses.replace(recipe.protocol, sigma=(1.0,), dwell=0.1, tolerance=tolerance)
    run_leg(Recipe(network, dynamics, protocol), nodes, 0)
