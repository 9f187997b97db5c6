"""Refuse a model that needs simplices which its network will not have."""

from ...model import InputError
from ...model._internal import simplex_name
from .._chain._realisation import build_complex
from .._spec._recipe import Network
from ._entries import Entry
from ._input_files import Inputs
from ._sources import Source

# Only a build tells whether a random graph has cliques. Beyond this size it would keep the user
# waiting, and a chain that lacks them fails with the same reason.
_TRIAL_SIZE = 20_000
_TRIAL_SEEDS = 3


def _top_dimension(network: Network) -> int | None:
    """The highest dimension that the kind gives, or None if only a build can tell."""
    line_graph, cliques = (network.options.get(key) for key in ("line_graph", "cliques"))
    # Every clique of an NGF is a simplex already.
    if network.fixed is not None or (cliques and (line_graph or network.kind != "ngf")):
        return None
    if line_graph or network.kind not in ("ngf", "configuration"):
        return 1
    return int(network.parameters["dimension"])


def _lacks(source: Source, seeds: tuple[int, ...], dimension: int) -> bool:
    network, N = source.network, source.sizes[0]
    if network.fixed is not None:
        return network.fixed.count(dimension) == 0
    if network.function is not None:
        return False
    if (top := _top_dimension(network)) is not None:
        return dimension > top
    trials = (build_complex(network, N, seed).count(dimension) for seed in seeds[:_TRIAL_SEEDS])
    return N <= _TRIAL_SIZE and not any(trials)


def _remedy(entry: Entry, source: Source, dimension: int) -> str:
    model, remedies = entry.model, []
    if dimension == 1:
        return "Give it a network with links."
    if source.network.kind == "ngf" and not source.definition["line_graph"]:
        remedies.append(f"set dimension = {dimension}")
    elif source.network.kind != "complete":
        remedies.append(
            "use a denser network" if source.definition["cliques"] else "set cliques = true"
        )
    if model.order > 1:
        remedies.append("lower the order")
    else:
        simpler = {"NLT": "use NL", "explosive": "use higher-order"}
        remedies.append(simpler.get(model.name, "take R_up out of the gains"))
    sentence = ", or ".join(remedies)
    return f"{sentence[0].upper()}{sentence[1:]}."


def check_needs(entry: Entry, source: Source, seeds: tuple[int, ...], inputs: Inputs) -> None:
    model = entry.model
    dimension = model.order + model.gains.needs_up if model.gains.has_phi else 1
    if dimension == 1 and source.network.fixed is None:
        return
    if inputs.once(("lacks", id(source), dimension), lambda: _lacks(source, seeds, dimension)):
        name = model.name if model.order == 1 else f"{model.name} of order {model.order}"
        raise InputError(
            f"{name} needs {simplex_name(dimension)} and '{entry.label}' has none. "
            + _remedy(entry, source, dimension)
        )
