"""What a generator declares about itself, and the options that apply to a network of any kind."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from .._arrays import Seed
from .._topology._complex import Complex

# In the order in which they are applied.
OPTIONS = ("line_graph", "largest_component", "cliques", "shuffle")


class Generator(NamedTuple):
    """What a study must know of a kind of network before it builds one.

    The signature of `build` gives the kind's keys and their defaults. The other functions take N
    and those keys, without the options.
    """

    build: Callable[..., Any]
    # Refuses what `build` would refuse. It also takes `max_simplices`.
    check: Callable[..., object]
    # About how many links there will be, to order the work by.
    links: Callable[..., float]
    top_dimension: Callable[..., int] = lambda N, **_: 1
    # Takes `of`, a dimension, and counts its simplices. None if that depends on the seed.
    count_simplices: Callable[..., int] | None = None
    # Whether every clique is a simplex already.
    has_all_cliques: bool = False

    def refuse_impossible(self, N: int, **parameters: Any) -> None:
        """Run `check`, with the defaults of the parameters that are left out."""
        call = inspect.signature(self.build).bind(N, **parameters)
        call.apply_defaults()
        self.check(
            N, **{k: value for k, value in call.kwargs.items() if k not in (*OPTIONS, "rng")}
        )


def apply_options(
    K: Complex,
    line_graph: bool = False,
    largest_component: bool = False,
    cliques: bool = False,
    shuffle: bool = False,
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
