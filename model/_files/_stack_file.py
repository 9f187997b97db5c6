"""Read many networks of a stack, and parse its file only once."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError, InputWarning
from .._inputs import expanded
from ._context import ReadContext, listed, naming
from ._read import Reading, assemble
from .formats._registry import format_named, open_file
from .formats._stack import Stack, pick


class StackFile:
    """A file that holds a stack, opened with the options of `read` that its networks share."""

    def __init__(self, path: Path, **options: Any) -> None:
        with naming(path):
            # An index tells the readers that a stack is wanted.
            context = ReadContext(**options, index=0).checked()
            context = replace(context, format=format_named(context.format))
            contents, self._sha256 = open_file(expanded(path), context)
            if not isinstance(contents, Stack):
                raise InputError("It holds one network, and no stack of them. Leave index out.")
        self._path, self._context, self._stack = path, context, contents

    def indices(self) -> list[int]:
        """List the index of each network, and warn of the places between them that hold none."""
        indices = sorted(self._stack.readers)
        if gaps := sorted(set(range(indices[-1])).difference(indices)):
            warnings.warn(
                f"{self._path}: Its stack has no network at index {listed(gaps)}, so no label "
                "was made for that. To settle it, list the others in index.",
                InputWarning,
                stacklevel=2,
            )
        return indices

    def examine(self, index: int, **options: Any) -> Reading:
        """Read one network, with any options of its own, such as `threshold`."""
        shared, place = self._context, f"{self._path}, index {index}"
        with naming(place):
            reports: dict[str, Any] = {
                name: [*getattr(shared, name)] for name in ("notes", "doubts", "weight_doubts")
            }
            context = replace(shared, index=index, **options, **reports).checked()
            reading = assemble(pick(self._stack, context), self._sha256, context)
        for doubt in reading.doubts:
            warnings.warn(f"{place}: {doubt}", InputWarning, stacklevel=2)
        return reading
