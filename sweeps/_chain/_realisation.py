"""The start of a chain: its network, frequencies and phases, drawn from N and the seed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model import CompleteGraph, Complex, InputError, State, System, networks
from ...model._internal import GENERATORS, AnyComplex, Floats, apply_options, without_phi
from .._spec._recipe import NetworkRecipe, Recipe, unpacked
from ._frequencies import draw
from ._streams import Streams


@dataclass(frozen=True)
class Realisation:
    """A chain before its first hold. `frequencies` has the keywords that made `system`."""

    complex: AnyComplex
    frequencies: dict[str, Floats]
    system: System
    start: State


def _as_complex(made: Any, limit: dict[str, Any]) -> Complex:
    """Turn what a user's generator returned into a complex."""
    if isinstance(made, Complex):
        return made
    if hasattr(made, "adj") and hasattr(made, "edges"):
        return Complex.from_networkx(made, cliques=False, **limit)
    if not isinstance(made, Iterable) or isinstance(made, str) or hasattr(made, "toarray"):
        raise InputError(
            "A generator must return a Complex, a networkx graph or a list of simplices, "
            f"not {type(made).__name__}."
        )
    rows = made.tolist() if isinstance(made, np.ndarray) else list(made)
    K = Complex.from_simplices(rows, **limit)
    if rows and all(map(_repeats_entries, rows)):
        raise InputError(
            "The generator returned rows that repeat their entries, as those of a matrix do and "
            "simplices do not. Return numpy.argwhere(matrix) instead."
        )
    return K


def _repeats_entries(row: Iterable[Any]) -> bool:
    entries = list(row)
    return len(entries) > max(2, len(set(entries)))


def _unshuffled(network: NetworkRecipe, N: int, streams: Streams) -> AnyComplex:
    if network.fixed is not None:
        return network.fixed
    if network.kind == "complete":
        return networks.complete(N)
    limit = {"max_simplices": network.max_simplices} if network.max_simplices else {}
    rng = streams["network"]
    if network.function is None:
        K = GENERATORS[network.kind].build(N, rng=rng, **network.parameters, **limit)
    else:
        K = _as_complex(unpacked(network.function)(N, rng=rng, **network.parameters), limit)
    return apply_options(K, **network.options)


def _shuffled(K: AnyComplex, network: NetworkRecipe, streams: Streams) -> AnyComplex:
    return K.shuffled(streams["shuffle"]) if network.shuffle and isinstance(K, Complex) else K


def build_complex(network: NetworkRecipe, N: int, seed: int) -> AnyComplex:
    """The complex of the chain (N, seed)."""
    streams = Streams.of(network.kind, network.changed, N, seed)
    return _shuffled(_unshuffled(network, N, streams), network, streams)


def _frequencies(
    recipe: Recipe, K: AnyComplex, unshuffled: AnyComplex, streams: Streams
) -> dict[str, Floats]:
    drawn = {}
    for signal in recipe.model.signals:
        table, rng = recipe.frequencies[signal.frequencies], streams[signal.frequencies]
        if signal.dimension and isinstance(K, CompleteGraph):
            drawn["projected_frequencies"] = K.projected_frequencies(**table.parameters, rng=rng)
        else:
            drawn[signal.frequencies] = draw(table, K, signal.dimension, rng, unshuffled=unshuffled)
    return drawn


def _start(recipe: Recipe, K: AnyComplex, system: System, streams: Streams) -> State:
    rng = streams["phases"]
    spread = 0.0 if recipe.protocol.synchronised else 1.0
    # θ is drawn even for a model without it, so that φ is the same in every model.
    phases: dict[str, Any] = {"theta": spread * rng.uniform(0, 2 * np.pi, K.nodes)}
    for signal in recipe.model.signals:
        if signal.dimension and isinstance(K, CompleteGraph):
            phases["psi"] = spread * K.projected_phases(rng=rng)
        elif signal.dimension or signal.name not in phases:
            phases[signal.name] = spread * rng.uniform(0, 2 * np.pi, K.count(signal.dimension))
    return system.state(**phases, rng=streams["noise"])


def realise(recipe: Recipe, N: int, seed: int, *, carry_phi: bool = False) -> Realisation:
    """Draw the chain (N, seed). φ is carried on request, wherever there are links to carry it."""
    network, model = recipe.network, recipe.model
    streams = Streams.of(network.kind, network.changed, N, seed)
    unshuffled = _unshuffled(network, N, streams)
    K = _shuffled(unshuffled, network, streams)
    frequencies = _frequencies(recipe, K, unshuffled, streams)
    carry_phi = carry_phi or recipe.recording.phases
    checked: Any = model  # `System` takes one in place of a name, though it does not say so.
    system = System(K, checked, carry_phi=carry_phi and model.can_carry_phi(K), **frequencies)
    start = _start(recipe, K, system, streams)
    if not carry_phi and not any(measure.function for measure in recipe.recording.measures):
        start = without_phi(start)
    return Realisation(K, frequencies, system, start)
