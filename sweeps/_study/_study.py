"""A study: which networks, models, sizes, seeds and couplings to run."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...model import InputError
from ...model._internal import check_protocol, expanded
from ._entries import all_entries
from ._shared_tables import MAX_SAMPLES, Record, Sigma, Top
from ._toml import read_keys
from ._validation import Refusal, at, dotted, parse


def _plain(value: Any, place: str) -> Any:
    """A copy in the types that a study file can hold. A key set to None is left out."""
    if isinstance(value, Mapping):
        items = ((str(key), item) for key, item in value.items() if item is not None)
        return {key: _plain(item, dotted(place, key)) for key, item in items}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist(), place)
    if isinstance(value, list | tuple | range):
        return [item if type(item) is int else _plain(item, place) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise Refusal(place, f"This must be a finite number, not {value}.")
    if isinstance(value, str | int | float) or (callable(value) and place.endswith(".function")):
        return value
    raise Refusal(
        place,
        f"A study holds numbers, text, lists and tables, not a {type(value).__name__}. "
        "If this is meant as text, put it in quotes.",
    )


@contextlib.contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Name the study's file in what is refused within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def shared_tables(keys: Mapping[str, Any]) -> tuple[Top, Sigma, Record]:
    """The checked tables that hold for every network."""
    top = parse(Top, keys, "")
    sigma = parse(Sigma, top.sigma, "sigma")
    record = parse(Record, top.record, "record")
    sigma.swept(), sigma.beginning()
    if record.series * len(sigma.grid()) > MAX_SAMPLES:
        reason = f"Over all couplings this is more than {MAX_SAMPLES:,} samples. Record fewer."
        raise Refusal("record.series", reason)
    with at("sigma"):
        for dwell in sigma.dwell:
            check_protocol(dwell=dwell, average=sigma.average, tolerance=sigma.tolerance)
    return top, sigma, record


@dataclass(frozen=True, init=False, repr=False)
class Study:
    """A study, from `Study.load(path)` or from the keys of a study file as dicts and lists.

    >>> Study(sizes=[500], seeds=8, sigma={"stop": 5, "step": 0.1},
    ...       model={"name": "NLT"}, networks={"ngf": {"kind": "ngf"}})

    Its keys are checked at once, and its files when it is run. `path` is the file that it was
    loaded from, or None. Relative paths start from that file's folder, or else from the working
    directory at the time the study is made.
    """

    path: Path | None = field(compare=False)
    _folder: Path
    _keys: dict[str, Any] = field(hash=False)

    def __init__(self, /, **keys: Any) -> None:
        self._fill(keys, Path.cwd(), None)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a study file."""
        path = expanded(path)
        study = cls.__new__(cls)
        study._fill(read_keys(path), path.absolute().parent, path)
        return study

    def _fill(self, keys: Mapping[str, Any], folder: Path, path: Path | None) -> None:
        with naming(path):
            plain = _plain(keys, "")
            all_entries(shared_tables(plain)[0])
        vars(self).update(path=path and path.absolute(), _folder=folder, _keys=plain)

    def __repr__(self) -> str:
        source = f" {self.path}" if self.path else ""
        return f"<Study{source}: {', '.join(self._keys['networks'])}>"
