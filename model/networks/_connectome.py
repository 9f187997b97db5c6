"""The paper's connectomes."""

from .._arrays import Seed
from .._files._connectomes import examine_connectome
from .._topology._complex import Complex
from .._topology._faces import MAX_SIMPLICES
from ._generator import apply_options


def connectome(
    name: str,
    *,
    threshold: float | None = None,
    cliques: bool = True,
    shuffle: bool = False,
    largest_component: bool = False,
    line_graph: bool = False,
    max_simplices: int = MAX_SIMPLICES,
    rng: Seed = None,
) -> Complex:
    """Read one of the paper's connectomes, which is downloaded once and checked by its hash.

    The environment variable HODGESWEEP_DATA may name a folder that holds the files already.

    Parameters
    ----------
    name
        "celegans", "human66" or "human998".
    threshold
        Keep only the links whose weight is greater than this.
    cliques, shuffle, largest_component, line_graph
        The options of every network, as `model.networks` describes them.
    max_simplices
        The most simplices that any one dimension may have.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    Complex
        The connectome, by default with every clique filled.
    """
    K = examine_connectome(
        name, cliques=False, threshold=threshold, max_simplices=max_simplices
    ).complex
    return apply_options(K, line_graph, largest_component, cliques, shuffle, rng)
