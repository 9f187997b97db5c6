"""What can be done to a network of any kind."""

from .._arrays import Seed
from .._topology._complex import Complex


def apply_options(
    K: Complex,
    *,
    cliques: bool = False,
    shuffle: bool = False,
    largest_component: bool = False,
    line_graph: bool = False,
    rng: Seed = None,
) -> Complex:
    """Take the line graph, keep the largest component, fill cliques and shuffle, in that order."""
    if line_graph:
        K = K.line_graph()
    if largest_component:
        K = K.largest_component()
    if cliques:
        K = K.clique_complex()
    return K.shuffled(rng) if shuffle else K
