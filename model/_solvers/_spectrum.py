"""The largest eigenvalue of a Laplacian, which sets how stiff the locked state is."""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats

_STEPS = 14
# Lanczos approaches from below.
_MARGIN = 1.04


def largest_eigenvalue(apply: Callable[[Floats], Floats], diagonal: Floats) -> float:
    """A slight overestimate, for a symmetric matrix given as its product with a vector.

    A few Lanczos steps from a fixed start. Unlike ARPACK this has a fixed cost and calls no
    threaded BLAS, whose sums would make the steps of a chain depend on the number of threads.
    """
    if not diagonal.any():
        return 0.0
    # The top eigenvectors sit on the hubs.
    vector = np.random.default_rng(0).standard_normal(len(diagonal)) * diagonal**2
    vector /= np.sqrt((vector * vector).sum())
    previous, beta = vector, 0.0
    tridiagonal = np.zeros((_STEPS + 1, _STEPS + 1))
    for j in range(_STEPS):
        image = apply(vector) - beta * previous
        tridiagonal[j, j] = (image * vector).sum()
        image -= tridiagonal[j, j] * vector
        beta = np.sqrt((image * image).sum())
        if beta < 1e-8:
            break
        tridiagonal[j + 1, j] = beta
        previous, vector = vector, image / beta
    top = np.linalg.eigvalsh(tridiagonal[:-1, :-1])[-1]
    return _MARGIN * float(max(top, diagonal.max()))
