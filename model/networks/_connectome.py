"""The paper's connectomes."""

from .._arrays import Seed
from .._topology._complex import Complex
from .._topology._faces import MAX_SIMPLICES
from ._options import apply_options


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
    """`celegans`, `human66` or `human998`, downloaded once and checked by its hash.

    The environment variable HODGESWEEP_DATA may name a folder that holds the files already.
    """
    from .._files._connectomes import examine_connectome  # the readers are slow to import

    K = examine_connectome(
        name, cliques=False, threshold=threshold, max_simplices=max_simplices
    ).complex
    return apply_options(
        K,
        cliques=cliques,
        shuffle=shuffle,
        largest_component=largest_component,
        line_graph=line_graph,
        rng=rng,
    )
