"""Checks of single numbers, where they enter."""

import math
import numbers
from typing import TypeGuard

from ._errors import InputError


def whole(name: str, value: object, *, least: int) -> int:
    """`value` as an int. 12.0 counts as 12, and True as no number."""
    if not _is_finite(value) or value % 1 or value < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    return int(value)


def real(name: str, value: object, *, above: float = -math.inf) -> float:
    """`value` as a finite float."""
    if not _is_finite(value) or value <= above:
        bound = f" above {above:g}" if math.isfinite(above) else ""
        raise InputError(f"{name} must be a finite number{bound}, not {value!r}.")
    return float(value)


def _is_finite(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
