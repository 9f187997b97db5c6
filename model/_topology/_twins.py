"""Find nodes that a model cannot tell apart, so that once in step they stay in step."""

import numpy as np

from .._arrays import Floats, Integers
from ._complex import Complex

# A network that takes longer to tell its nodes apart, as a long path does, is let off.
_MOST_ROUNDS = 50


def _classes(*columns: Floats | Integers) -> Integers:
    """Number the rows that these columns make, so that equal rows have the same number."""
    order = np.lexsort(columns)
    is_new = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    classes = np.zeros(len(order), np.int64)
    classes[order[1:]] = np.cumsum(is_new)
    return classes


def have_floor(floor: float, traits: list[Floats], K: Complex | None) -> bool:
    """Tell whether classes of identical nodes would hold R above `floor` without any coupling.

    Nodes are identical if they agree in each of the `traits`, and, given a complex, have equally
    many neighbours in each other class. Classes with the shares p of the nodes, each turning as
    one, give a mean R² of Σp², of which 1/N is only the noise of a finite network.
    """
    classes = _classes(*traits)
    for _ in range(_MOST_ROUNDS):
        if np.square(np.bincount(classes) / len(classes)).sum() - 1 / len(classes) < floor**2:
            return False
        if K is None:
            return True
        # Sums of random whole numbers stand for the counts. They are small enough to be exact.
        marks = np.random.default_rng(0).integers(1, 2**30, len(classes))[classes]
        links = K.simplices(1)
        links = links[classes[links[:, 0]] != classes[links[:, 1]]]
        around = np.bincount(links.ravel(), marks[links[:, ::-1].ravel()], len(classes))
        before, classes = classes, _classes(classes, around)
        if classes.max() == before.max():
            return True
    return False
