"""Run a chain, whole or as consecutive legs that give the same bits."""

import contextlib
import dataclasses
import math
import time
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Complex, InputError
from ...model._internal import AnyComplex, Own, processor_time
from .._spec._recipe import Frequencies, NetworkRecipe, Recipe
from .._spec._results import Checkpoint, Result
from ._realisation import realise
from ._sweep import Sweep


def _facts(K: AnyComplex) -> dict[str, float]:
    """What a store keeps of the network itself."""
    degrees = K.degrees.astype(np.float64)
    try:
        triangles: float = K.count(2)
    except InputError:  # Too many to list, which need not stop a model that does not use them.
        triangles = math.nan
    return {
        "nodes": float(K.nodes),
        "links": float(K.count(1)),
        "triangles": float(triangles),
        "components": float(K.components),
        "degree_mean": float(degrees.mean()),
        "degree_square_mean": float((degrees**2).mean()),
        "degree_max": float(degrees.max()),
    }


def _checksum(K: AnyComplex) -> NDArray[Any]:
    links = np.ascontiguousarray(K.simplices(1)) if isinstance(K, Complex) else np.empty(0)
    return np.array([K.nodes, zlib.crc32(links.data)])


def run_leg(
    recipe: Recipe,
    N: int,
    seed: int,
    checkpoint: Checkpoint | None = None,
    *,
    seconds: float = math.inf,
    stop: Callable[[], bool] = lambda: False,
    threads: Callable[[], int] = lambda: 1,
) -> Result | Checkpoint:
    """Run the chain (N, seed) from its start or a checkpoint.

    It gives a checkpoint once `seconds` have passed or `stop()` is true, but never before it has
    made some progress. The result's `seconds` is the processor time of all its legs. `threads()`
    is asked again and again, since cores may fall idle.
    """
    began = processor_time()
    chain = realise(recipe, N, seed)
    K, saved = chain.complex, None if checkpoint is None else dict(checkpoint.arrays)
    if saved is not None and not np.array_equal(saved.pop("_network"), _checksum(K)):
        raise RuntimeError(
            "The generator gave another network for the same seed. "
            "It must take all its randomness from rng."
        )
    if saved is not None and saved.get("ceiling", math.inf) < recipe.protocol.sigma[-1]:
        saved = None  # It turned at a ceiling that has since been raised.
    sweep = Sweep(chain, recipe.protocol, recipe.recording, saved)
    # From here, or building the network and loading the kernel could use up a whole short leg.
    deadline = time.monotonic() + seconds
    sweep.advance(threads())
    while sweep.step is not None and time.monotonic() < deadline and not stop():
        sweep.advance(threads())
    sweep.values["seconds"] = np.array(sweep.values.get("seconds", 0) + processor_time() - began)
    if sweep.step is None:
        return Result({**sweep.values, **_facts(K)}, recipe.model.doubts(K, chain.frequencies))
    return Checkpoint({**sweep.save(), "_network": _checksum(K)}, sweep.fraction)


def warm(recipe: Recipe) -> None:
    """Compile or load the kernels that a recipe needs, by a brief hold on a tiny stand-in.

    A large network with hubs needs another, which the workers compile when they first meet one.
    """
    network, nodes = recipe.network, recipe.model.needed_dimension + 3
    if network.kind != "complete":
        simplex = Complex.from_simplices([range(nodes)])
        network = NetworkRecipe("file", fixed=simplex.with_weights(np.ones(simplex.count(1))))
    gaussian = dict.fromkeys(recipe.frequencies, Frequencies("gaussian", {"mean": 0.0, "std": 1.0}))
    # The tolerance picks the precision, and so the kernel; tighter than this would only cost time.
    tolerance = max(recipe.protocol.tolerance, 1e-6)
    protocol = dataclasses.replace(recipe.protocol.brief(0.1), sigma=(1.0,), tolerance=tolerance)
    # A user's equations need not make sense on the stand-in. Then the workers compile.
    with contextlib.suppress(*[Exception] * isinstance(recipe.model, Own)):
        run_leg(
            Recipe(network, recipe.model, gaussian, protocol, recipe.recording.on_the_way()),
            nodes,
            0,
        )
