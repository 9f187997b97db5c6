"""Sine and cosine of whole lanes.

The kernel measures phases in turns (1 turn = 2π), so reducing one is a single exact subtraction.
"""

import math

from numpy.polynomial import Chebyshev, Polynomial

from ._compile import inlined
from ._lanes import Lanes, is_single, polynomial


def _series(parity: int, terms: int) -> tuple[float, ...]:
    """Taylor coefficients in x² of √2 cos(πx) for parity 0, and of √2 sin(πx)/x for parity 1."""
    powers = range(parity, 2 * terms, 2)
    return tuple((-1) ** (n // 2) * math.sqrt(2) * math.pi**n / math.factorial(n) for n in powers)


def _economised(series: tuple[float, ...], terms: int) -> tuple[float, ...]:
    """Fewer coefficients, with the error spread evenly over x² ≤ 1/4."""
    short = Polynomial(series).convert(domain=[0, 0.25], kind=Chebyshev).truncate(terms)
    return tuple(map(float, short.convert(kind=Polynomial).coef))


# The fewest terms whose error is below each precision's rounding.
_COS_DOUBLE, _SIN_DOUBLE = _series(0, 11), _series(1, 11)
_COS_SINGLE, _SIN_SINGLE = _economised(_COS_DOUBLE, 5), _economised(_SIN_DOUBLE, 5)


@inlined
def wrap(turns: Lanes) -> Lanes:
    """The same phases in [-1/2, 1/2]."""
    # Floats this large are whole numbers, so adding rounds, on any processor.
    whole = 1.5 * 2.0**23 if is_single(turns) else 1.5 * 2.0**52
    return turns - ((turns + whole) - whole)


@inlined
def sincos(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine, from the half angle, which needs no choice of quadrant."""
    x = wrap(turns)
    square = x * x
    if is_single(x):
        sine, cosine = x * polynomial(square, _SIN_SINGLE), polynomial(square, _COS_SINGLE)
    else:
        sine, cosine = x * polynomial(square, _SIN_DOUBLE), polynomial(square, _COS_DOUBLE)
    return sine * cosine, 1.0 - sine * sine
