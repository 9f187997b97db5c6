"""Give each link one strength, from entries that may repeat it or run in either direction."""

import numbers

import numpy as np

from .._arrays import Floats, Integers


def combined(pairs: Integers, values: Floats, nodes: int) -> Floats:
    """Combine the values of rows (source, target) into one for each link, in the links' order.

    Entries in the same direction add up. If both directions are given, their sums are averaged, so
    a list that states each link once means the same as one that states it both ways. Self-loops
    are left out.
    """
    is_link = pairs[:, 0] != pairs[:, 1]
    source, target, values = pairs[is_link, 0], pairs[is_link, 1], values[is_link]
    keys = np.minimum(source, target) * nodes + np.maximum(source, target)
    distinct, link = np.unique(keys, return_inverse=True)
    is_given = np.zeros((len(distinct), 2), bool)
    is_given[link, (source > target).astype(np.intp)] = True
    return np.asarray(np.bincount(link, values, len(distinct)) / is_given.sum(axis=1))


def as_strength(attribute: object) -> float:
    """Read a networkx link's weight. None counts as 1, as it does there, and text as NaN."""
    if attribute is None:
        return 1.0
    return float(attribute) if isinstance(attribute, numbers.Real | np.bool_) else np.nan
