"""The files that a study names, each read once."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ...model import InputError
from ...model._internal import expanded, networkx_function, suggestion
from . import _functions
from .user_code._packing import Function

T = TypeVar("T")


class Untrusted(Exception):
    """A study that came from a store names a user's function."""


class Inputs:
    """Finds and reads a study's files, and keeps the SHA-256 of each under its path as written."""

    def __init__(self, folder: Path, *, runs_code: bool = True) -> None:
        self.hashes: dict[str, str] = {}
        self._folder, self.runs_code = folder, runs_code
        self._known: dict[str, Any] = {}

    def once(self, key: object, make: Callable[[], T]) -> T:
        """Do a piece of work once for all the labels that share it."""
        if (text := repr(key)) not in self._known:
            self._known[text] = make()
        made: T = self._known[text]
        return made

    def find(self, written: str) -> Path:
        # A study written on Windows should run on the cluster.
        spellings = (written, written.replace("\\", "/"))
        if not written.isprintable():
            raise InputError(f"{written!r} is no path. Write it with forward slashes.")
        for spelling in spellings:
            path = self._folder / expanded(spelling)
            if path.exists():
                return path
        near = suggestion(path.name, (file.name for file in path.parent.glob("*")), 0.6)
        remedy = near if near.startswith("Did") else f"A relative path starts from {self._folder}."
        raise InputError(f"There is no file {path}. {remedy}")

    def read(self, written: str) -> bytes:
        content = self.find(written).read_bytes()
        self.hashes[written] = hashlib.sha256(content).hexdigest()
        return content

    def code(self, key: str, reference: Any) -> Function:
        """The function that the key `generator` or `function` names."""
        return networkx_function(reference) if key == "generator" else self.function(reference)

    def function(self, reference: Any) -> Function:
        """The function itself, or that named by "mine.py:make" or "package.module:make"."""
        if not self.runs_code:
            raise Untrusted
        if callable(reference):
            function: Function = reference
            return function
        source, name = _functions.split(reference)
        module = self.once(("module", source), functools.partial(self._module, source))
        return _functions.function_in(module, name)

    def _module(self, source: str) -> Any:
        if not source.endswith(".py"):
            return _functions.import_module(source)
        self.read(source)
        return _functions.run_file(self.find(source))
