"""What the families share in handling arrays of phases and frequencies."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from .._arrays import Floats, Integers
from .._errors import InputError
from .._inputs import finite_array
from .._topology._complete import CompleteGraph
from .._topology._faces import simplex_name
from ._family import AnyComplex

FOREIGN_STATE = "This state is from another kind of system. Use this one's state()."


def one_for_each(
    K: AnyComplex, dimension: int, given: Mapping[str, object], key: str, model: str
) -> Floats:
    """Check that `given[key]` has a number for each simplex of this dimension, and copy it."""
    count = K.count(dimension)
    wanted = f"one finite number for each of the {count} {simplex_name(dimension)}"
    if given.get(key) is None:
        raise InputError(f"{model} needs {key}: {wanted}.")
    array = finite_array(key, given[key]).copy()
    if array.shape != (count,):
        raise InputError(f"{key} has the shape {array.shape}. Give {wanted}.")
    return array


def on_simplices(
    K: AnyComplex, dimension: int, given: Mapping[str, object], keys: tuple[str, str], model: str
) -> Floats:
    """Check values on simplices above the nodes, which are under the first of `keys`.

    The complete graph takes their projection on the nodes instead, under the second.
    """
    key, projected = keys
    if not isinstance(K, CompleteGraph):
        if given.get(projected) is not None:
            raise InputError(f"Only the complete graph takes {projected}. Give {key}.")
        return one_for_each(K, dimension, given, key, model)
    if given.get(key) is not None:
        raise InputError(
            f"The complete graph has no arrays over links. Give {projected}, on the nodes, in "
            f"place of {key}."
        )
    return one_for_each(K, 0, given, projected, model)


def in_radians(y: Floats, places: Integers) -> Floats:
    """Take phases from these places of y, or of each of its rows."""
    if len(places) and (np.diff(places) == 1).all():  # One pass will do, as in a mean field.
        return 2 * np.pi * y[..., places[0] : places[-1] + 1]
    phases = y.take(places, axis=-1)
    phases *= 2 * np.pi
    return phases


def wrapped(phases: Floats) -> Floats:
    """The same phases in [-π, π]."""
    return phases - 2 * np.pi * np.rint(phases / (2 * np.pi))


def least_gradient(boundary: sparse.csr_array, change: Floats) -> Floats:
    """The smallest signal whose image under `boundary` is `change`."""
    from scipy.sparse.linalg import lsqr

    precisely = {"atol": 1e-14, "btol": 1e-14, "conlim": 0, "iter_lim": 100 * len(change)}
    signal: Floats = lsqr(boundary, change, **precisely)[0]
    return signal


def centred(normals: Floats) -> Floats:
    """Turn independent normal numbers on the nodes into B₁W/√(N - 1) of the complete graph."""
    N = len(normals)
    return np.asarray((normals - normals.mean(axis=0)) * (N / (N - 1)) ** 0.5)
