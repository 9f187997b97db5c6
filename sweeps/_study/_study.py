"""A study: which networks, models, sizes, seeds and couplings to run."""

import contextlib
import datetime
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Never

import numpy as np

from ...model import Complex, InputError
from ...model._internal import expanded
from ._entries import all_entries
from ._shared_tables import shared_tables
from ._toml import read_keys
from ._validation import Refusal, dotted

# Far deeper than any study goes, and far short of Python's limit on recursion.
_DEEPEST = 32
# The ends of the keys that take a function.
_OF_FUNCTIONS = (".function", "record.measures")


def _plain(value: Any, place: str, depth: int = 0) -> Any:
    """Copy a value into the types that a study file can hold. A key set to None is left out."""
    if depth > _DEEPEST:
        raise Refusal(place, f"This is nested more than {_DEEPEST} deep. Check its brackets.")
    if isinstance(value, Mapping):
        items = ((str(key), item) for key, item in value.items() if item is not None)
        return {key: _plain(item, dotted(place, key), depth + 1) for key, item in items}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist(), place, depth + 1)
    if isinstance(value, list | tuple | range):
        return [item if type(item) is int else _plain(item, place, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise Refusal(place, f"This must be a finite number, not {value}.")
    if isinstance(value, str | int | float) or (callable(value) and place.endswith(_OF_FUNCTIONS)):
        return value
    fault = f"A study holds numbers, text, lists and tables, not a {type(value).__name__}."
    raise Refusal(place, f"{fault} {_instead_of(value, place)}")


def _instead_of(value: Any, place: str) -> str:
    """Say how a study takes what a value of another type was probably meant for."""
    if isinstance(value, datetime.date | datetime.time):
        return "If this is meant as text, put it in quotes."
    if "_frequencies" in place and callable(value):
        return 'For f(K, rng), write {"distribution": "python", "function": f}.'
    if "_frequencies" in place:
        return (
            'Name a distribution, or give the numbers: {"distribution": "data", "values": [...]}.'
        )
    if isinstance(value, Complex) or hasattr(value, "edges"):
        return 'To run on this network, write {"kind": "python", "function": lambda N, rng: graph}.'
    if callable(value):
        return 'To make networks with it, write {"kind": "python", "function": f} for f(N, rng).'
    return "Convert it to one of those."


@contextlib.contextmanager
def naming_study(path: Path | None) -> Iterator[None]:
    """Name the study's file in what is refused within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


@dataclass(frozen=True, init=False, repr=False)
class Study:
    """A study: from `Study.load(path)`, or from the keys of a study file as dicts and lists.

    Its keys are checked at once, and its files when it is run. Relative paths start from the study
    file's folder, or else from the working directory at the time the study is made.

    Parameters
    ----------
    **keys
        `sizes`, `seeds`, `sigma`, `model` and `networks`, and optionally `record` and `cluster`.

    Attributes
    ----------
    path
        The file that it was loaded from, or None.

    Examples
    --------
    >>> from hodgesweep import sweeps
    >>> sweeps.Study(
    ...     sizes=[500, 1000],
    ...     seeds=8,
    ...     sigma={"stop": 5, "step": 0.1},
    ...     model={"name": "NLT"},
    ...     networks={"ngf": {"kind": "ngf"}},
    ... )
    <Study: ngf>
    """

    path: Path | None = field(compare=False)
    _folder: Path
    _keys: dict[str, Any] = field(hash=False)

    def __init__(self, /, *misplaced: Never, **keys: Any) -> None:
        if misplaced:
            raise InputError(
                "Study takes keys by name. For a file, use Study.load(path); "
                "for a dict, Study(**keys)."
            )
        self._fill(keys, Path.cwd(), None)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a study file.

        Parameters
        ----------
        path
            The TOML file.

        Returns
        -------
        Study
            The study, with its keys checked.
        """
        path = expanded(path)
        study = cls.__new__(cls)
        study._fill(read_keys(path), path.absolute().parent, path)
        return study

    def _fill(self, keys: Mapping[str, Any], folder: Path, path: Path | None) -> None:
        with naming_study(path):
            plain = _plain(keys, "")
            all_entries(shared_tables(plain))
        vars(self).update(path=path and path.absolute(), _folder=folder, _keys=plain)

    def __repr__(self) -> str:
        source = f" {self.path}" if self.path else ""
        return f"<Study{source}: {', '.join(self._keys['networks'])}>"


def keys_and_folder(study: Study) -> tuple[dict[str, Any], Path]:
    """A study's keys, and the folder from which its relative paths start."""
    return study._keys, study._folder
