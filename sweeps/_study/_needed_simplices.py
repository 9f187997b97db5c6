"""Refuse a model that needs simplices which its network will not have."""

from ...model import InputError
from ...model._internal import GENERATORS, simplex_name
from .._chain._realisation import build_complex
from .._spec._recipe import NetworkRecipe
from ._entries import Entry
from ._input_files import Inputs
from ._sources import Source

# Only a build tells whether a random graph has cliques. Beyond this size it would keep the user
# waiting, and a chain that lacks them fails with the same reason.
_TRIAL_SIZE = 20_000
_TRIAL_SEEDS = 3


def _top_dimension(network: NetworkRecipe, N: int) -> int | None:
    """The highest dimension that the kind gives, or None if only a build can tell."""
    line_graph, cliques = (network.options.get(key) for key in ("line_graph", "cliques"))
    generator = GENERATORS[network.kind]
    if cliques and (line_graph or not generator.has_all_cliques):
        return None
    return 1 if line_graph else generator.top_dimension(N, **network.parameters)


def _lacks(source: Source, seeds: tuple[int, ...], dimension: int) -> bool:
    network, N = source.network, source.sizes[0]
    if network.fixed is not None:
        return network.fixed.count(dimension) == 0
    if network.function is not None:
        return False
    if (top := _top_dimension(network, N)) is not None:
        return dimension > top
    trials = (build_complex(network, N, seed).count(dimension) for seed in seeds[:_TRIAL_SEEDS])
    return N <= _TRIAL_SIZE and not any(trials)


def _remedy(entry: Entry, source: Source, dimension: int) -> str:
    remedies = []
    if dimension == 1:
        return "Give it a network with links."
    generator = GENERATORS.get(source.network.kind)
    if generator and generator.has_all_cliques and not source.definition["line_graph"]:
        remedies.append(f"set dimension = {dimension}")
    else:
        remedies.append(
            "use a denser network" if source.definition["cliques"] else "set cliques = true"
        )
    sentence = ", or ".join([*remedies, entry.model.simpler])
    return f"{sentence[0].upper()}{sentence[1:]}."


def check_needs(entry: Entry, source: Source, seeds: tuple[int, ...], inputs: Inputs) -> None:
    """Refuse a label whose network is known to lack the simplices that its model needs."""
    dimension = entry.model.needed_dimension
    # A model has said for itself whether it can do with the complete graph.
    if source.network.kind == "complete" or (dimension == 1 and source.network.fixed is None):
        return
    if inputs.once(("lacks", id(source), dimension), lambda: _lacks(source, seeds, dimension)):
        order = max(signal.dimension for signal in entry.model.signals)
        name = entry.model.name + (f" of order {order}" if order > 1 else "")
        raise InputError(
            f"{name} needs {simplex_name(dimension)} and '{entry.label}' has none. "
            + _remedy(entry, source, dimension)
        )
