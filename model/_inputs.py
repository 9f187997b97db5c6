"""Check the numbers, names and paths that a user gives, once, where they enter."""

import difflib
import math
import numbers
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeGuard

import numpy as np

from ._arrays import Floats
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


def finite_array(name: str, values: object) -> Floats:
    """`values` as an array of finite floats."""
    try:
        if np.asarray(values).dtype.kind == "c":
            raise TypeError("these are complex")
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers, and has a NaN or an infinity.")
    return array


def one_of(word: object, known: Iterable[str], what: str) -> str:
    """`word`, if it is one of the known names of a `what`."""
    if word not in (known := list(known)):
        raise InputError(f"There is no {what} {word!r}. {suggestion(word, known)}")
    return str(word)


def suggestion(word: object, known: Iterable[str], likeness: float = 0.85) -> str:
    """A sentence that names the known word of which this is a misspelling, or else all of them.

    `likeness` is difflib's cutoff. At its default, a word that merely resembles another gets no
    guess, since "uniform" is no remedy for "normal", nor "bimodal" for "unimodal".
    """
    folded = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(str(word).lower(), folded, n=1, cutoff=likeness):
        return f"Did you mean '{folded[nearest[0]]}'?"
    return f"Choose from: {', '.join(folded.values())}."


def _is_finite(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def expanded(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. `Path.expanduser` would raise on a name such as ~$book.xlsx."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
