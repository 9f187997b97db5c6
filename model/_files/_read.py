"""Read a network file of any kind."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._errors import InputError, InputWarning
from .._inputs import expanded
from .._topology._complex import Complex, from_tables
from .._topology._faces import MAX_SIMPLICES
from ._context import MAX_BYTES, ReadContext, naming
from ._network import ParsedNetwork
from .formats._registry import format_named, parse_file


@dataclass(frozen=True)
class Reading:
    """A complex, and how it came from its file.

    `sha256` covers every file that was read; for a single file it is that file's own hash.
    """

    complex: Complex
    sha256: str
    format: str
    cliques: bool
    notes: Sequence[str]
    doubts: Sequence[str]
    dropped: Mapping[str, int]


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    columns: Sequence[str | int] | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    threshold: float | None = None,
    cliques: bool | None = None,
    max_bytes: int = MAX_BYTES,
    max_simplices: int = MAX_SIMPLICES,
) -> Complex:
    """The complex in a network file, whose format is decided from its content and its name.

    Direction, weights, repeated links and self-loops are dropped. Named nodes are sorted by name;
    a matrix without headings keeps its row order. Where the file can be read in more than one way,
    this either warns with `InputWarning` or raises `InputError`, naming the option that settles it.

    Parameters
    ----------
    format
        What a table holds: "edges", "matrix", "facets" or "adjlist". Or the kind of file: "text",
        "workbook", "npy", "npz", "mat", "mtx", "tvb", "graphml", "gexf", "gml", "pajek", "json",
        "hif" or "nverts".
    columns
        The source, the target and optionally the weight, by heading or by position from 0.
        With `format="facets"`, the columns that hold nodes.
    sheet
        A workbook's sheet, by name or by position from 0.
    variable
        The array to take from a mat or npz file, or the member of a zip archive.
    threshold
        Keep only the links whose weight is greater than this.
    cliques
        Whether every clique is a simplex. By default, only if the file holds a graph.
    max_bytes
        The largest size that the file may unpack to.
    max_simplices
        The most simplices that any one dimension may have.
    """
    context = ReadContext(
        format, columns, sheet, variable, threshold, cliques, max_bytes, max_simplices
    )
    return _examine(Path(path), context).complex


def examine(path: str | os.PathLike[str], **options: Any) -> Reading:
    """`read`, with its options and its warnings, and with an account of the reading."""
    return _examine(Path(path), ReadContext(**options))


def _examine(path: Path, context: ReadContext) -> Reading:
    with naming(path):
        context = replace(context.checked(), format=format_named(context.format))
        reading = assemble(*parse_file(expanded(path), context), context)
    for doubt in reading.doubts:
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=3)
    return reading


def assemble(parsed: ParsedNetwork, sha256: str, context: ReadContext) -> Reading:
    """Build the links at once, so that a file past the limit is refused under its name."""
    if not len(parsed.names):
        raise InputError("It holds no nodes. Check that it is the right file, and complete.")
    cliques = parsed.is_graph if context.cliques is None else bool(context.cliques)
    built = from_tables(
        parsed.names, parsed.tables, cliques=cliques, max_simplices=context.max_simplices
    )
    doubts = list(context.doubts)
    if not built.count(1):
        remedy = "Lower the threshold." if context.threshold is not None else "Check the format."
        doubts.append(f"It gives no links. {remedy}")
    return Reading(
        built, sha256, parsed.format, cliques, tuple(context.notes), doubts, parsed.dropped
    )
