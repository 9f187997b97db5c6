"""Any of networkx's graph generators, by name."""

import difflib
import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._arrays import Seed
from .._errors import InputError, InputWarning
from .._inputs import whole
from .._topology._complex import Complex
from .._topology._faces import MAX_SIMPLICES, check_count
from ._generator import Generator, apply_options

_TRIAL_SIZE = 200

# For these generators n counts no nodes, and an everyday N would fill the memory. Each function
# gives the logarithm of the number of nodes, links or pairs that the generator would go through.
_LOG_COST: dict[str, Callable[..., float]] = {
    "balanced_tree": lambda r, h, **_: h * math.log(r),
    "binomial_tree": lambda n, **_: n * math.log(2),
    "dorogovtsev_goltsev_mendes_graph": lambda n, **_: n * math.log(3),
    "hypercube_graph": lambda n, **_: n * math.log(2),
    "kneser_graph": lambda n, k, **_: 2 * math.log(math.comb(n, k)),
    "mycielski_graph": lambda n, **_: n * math.log(3),
    "navigable_small_world_graph": lambda n, dim=2, **_: 2 * dim * math.log(n),
    "random_cograph": lambda n, **_: n * math.log(4),
    "sudoku_graph": lambda n, **_: 6 * math.log(n),
}


def networkx(
    N: int,
    *,
    generator: str,
    cliques: bool = False,
    shuffle: bool = False,
    largest_component: bool = False,
    line_graph: bool = False,
    max_simplices: int = MAX_SIMPLICES,
    rng: Seed = None,
    **keywords: Any,
) -> Complex:
    """Build a graph with one of networkx's generators.

    Parameters
    ----------
    N
        The number of nodes. It goes to the generator's argument `n`, or else to the one required
        argument that `keywords` leave open. If none is open, N must be the graph's size.
    generator
        The name of the networkx function, such as "barabasi_albert_graph".
    cliques, shuffle, largest_component, line_graph
        The options of every network, as `model.networks` describes them.
    max_simplices
        The most simplices that any one dimension may have.
    rng
        A seed or a NumPy generator.
    **keywords
        The generator's other arguments. Its `seed`, if it takes one, is drawn from `rng`.

    Returns
    -------
    Complex
        The graph. It has no triangles unless `cliques` is set.

    Examples
    --------
    >>> from hodgesweep import model
    >>> model.networks.networkx(50, generator="barabasi_albert_graph", m=2, rng=0)
    <Complex: 50 nodes, 96 links>
    """
    rng = np.random.default_rng(rng)
    N = whole("networkx: N", N, least=1)
    graph = _call(generator, _arguments(generator, N, keywords, max_simplices), rng)
    if len(graph) != N:
        _check_size_is_set(generator, keywords, len(graph), N)
        message = f"networkx's {generator} makes {len(graph)} nodes when it is given N = {N}."
        warnings.warn(message, InputWarning, stacklevel=2)
    K = Complex.from_networkx(graph, cliques=False, max_simplices=max_simplices)
    return apply_options(K, line_graph, largest_component, cliques, shuffle, rng)


def _check(N: int, *, generator: str, max_simplices: int, **keywords: Any) -> None:
    N = whole("networkx: N", N, least=1)
    arguments = _arguments(generator, N, keywords, max_simplices)
    # Only networkx knows which values it takes. A small graph tells, unless its size is the fault.
    rng = np.random.default_rng(0)
    try:
        small = _arguments(generator, min(N, _TRIAL_SIZE), keywords, max_simplices)
        graph = _call(generator, small, rng)
    except InputError:
        graph = _call(generator, arguments, rng)
    if len(graph) != N:
        _check_size_is_set(generator, keywords, len(graph), N)


def networkx_generators() -> dict[str, Any]:
    """networkx's functions that make graphs, by the names that `generator` takes."""
    import networkx

    return {
        prefix + name: function
        for prefix, module in [("", networkx.generators), ("bipartite.", networkx.bipartite)]
        for name, function in vars(module).items()
        if callable(function) and ".generators" in function.__module__
    }


def networkx_function(generator: str) -> Any:
    """The networkx function of this name."""
    known = networkx_generators()
    if not isinstance(generator, str) or generator not in known:
        nearest = difflib.get_close_matches(str(generator), known, n=1)
        remedy = f"Did you mean {nearest[0]!r}?" if nearest else "Try 'barabasi_albert_graph', say."
        raise InputError(f"networkx has no graph generator {generator!r}. {remedy}")
    return known[generator]


def _parameters(generator: str) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(networkx_function(generator)).parameters
    return {name: p for name, p in parameters.items() if not name.startswith("backend")}


def _size_argument(generator: str, keywords: Mapping[str, Any]) -> str | None:
    """The generator's argument that N is passed as, or None if `keywords` leave none open."""
    unset = {name: p for name, p in _parameters(generator).items() if name not in keywords}
    required = [name for name, p in unset.items() if p.default is p.empty]
    size = next((name for name in ("N", "n", *required) if name in unset), None)
    if missing := [name for name in required if name != size]:
        raise InputError(
            f"networkx's {generator} gets N as {size!r}, and also needs {', '.join(missing)}."
        )
    return size


def _arguments(generator: str, N: int, keywords: Mapping[str, Any], limit: int) -> dict[str, Any]:
    taken = [name for name in _parameters(generator) if name != "seed"]
    for name in keywords:
        if name == "seed":
            raise InputError(f"Remove 'seed': {generator} gets it from rng, or the study's seeds.")
        if name not in taken:
            offer = ", ".join(taken) or "none"
            raise InputError(f"networkx's {generator} has no keyword {name!r}. It takes: {offer}.")
    check_count(N, 0, limit)
    size = _size_argument(generator, keywords)
    arguments = {**keywords, size: N} if size else dict(keywords)
    try:
        explodes = generator in _LOG_COST and _LOG_COST[generator](**arguments) > math.log(limit)
    except (TypeError, ValueError):
        explodes = False  # networkx will say what is wrong with the values
    if explodes:
        raise InputError(
            f"networkx's {generator} is too large with {arguments}, as its arguments do not count "
            "nodes. Give smaller ones as keywords, and the number of nodes that they make as N."
        )
    return arguments


def _call(generator: str, arguments: Mapping[str, Any], rng: np.random.Generator) -> Any:
    import networkx

    parameters, keywords = _parameters(generator), dict(arguments)
    if "seed" in parameters:
        keywords["seed"] = int(rng.random() * 2**32)
    starred = [keywords.pop(name) for name, p in parameters.items() if p.kind is p.VAR_POSITIONAL]
    try:
        graph = networkx_function(generator)(*(starred[0] if starred else ()), **keywords)
    except Exception as error:  # networkx has no one type for a bad argument
        raise InputError(f"networkx's {generator} refuses {dict(arguments)}: {error}") from error
    if not isinstance(graph, networkx.Graph):
        raise InputError(f"networkx's {generator} does not return a graph. Name one that does.")
    return graph


def _check_size_is_set(generator: str, keywords: Mapping[str, Any], nodes: int, N: int) -> None:
    if _size_argument(generator, keywords) is None:
        raise InputError(
            f"networkx's {generator} has no argument left for N = {N}, and makes {nodes} nodes. "
            f"Ask for N = {nodes}, or leave out the keyword that sets its size."
        )


GENERATOR = Generator(networkx, _check, links=lambda N, **_: 5 * N)
