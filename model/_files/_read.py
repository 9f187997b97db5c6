"""Read a network file of any kind."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._errors import InputError, InputWarning
from .._inputs import expanded
from .._topology._complex import Complex, from_tables, weighted
from .._topology._faces import MAX_SIMPLICES
from ._context import MAX_BYTES, ReadContext, naming
from ._network import ParsedNetwork
from .formats._registry import format_named, parse_file


@dataclass(frozen=True)
class Reading:
    """A complex, with an account of how it was read.

    Attributes
    ----------
    complex
        What the file holds.
    sha256
        The file's own hash, or one hash of all the files if several were read together.
    format
        What it was read as, such as "edges" or "graphml".
    cliques
        Whether every clique was made a simplex.
    notes
        The decisions that were taken, such as "separated by commas".
    doubts
        The decisions that may be wrong, each with the option that settles it.
    dropped
        How many self-loops and so on the complex does not keep, and how many weights are not 1.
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
    header: bool | None = None,
    skip_rows: int | None = None,
    separator: str | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    index: int | None = None,
    threshold: float | None = None,
    cliques: bool | None = None,
    max_bytes: int = MAX_BYTES,
    max_simplices: int = MAX_SIMPLICES,
) -> Complex:
    r"""Read a network or a simplicial complex from a file.

    The format is recognised from the file's content, and its name only breaks ties. The file may
    be compressed with gzip, bz2 or xz, or be the one network in a zip archive.

    Direction and self-loops are dropped. The weights of repeated links add up, and those of two
    directions are averaged. Named nodes are sorted by name; a matrix without headings keeps its
    row order.

    Parameters
    ----------
    path
        The file. A leading `~` is the home folder.
    format
        What a table holds: "edges", "matrix", "facets", "adjlist", "incidence" (a row for each
        node, and a column for each facet) or "memberships" (a node and its facet in each row).
        Or the kind of file, such as "text", "workbook", "mat", "graphml" or "metis". The manual's
        page on files lists them all.
    columns
        The source, the target and optionally the weight, by heading or by position from 0.
        With `format="facets"`, the columns that hold nodes.
    header
        Whether a table's first row holds headings.
    skip_rows
        The number of lines, or rows of a sheet, above a table and its headings. Given this, no
        row is taken for a title or a footnote.
    separator
        What stands between the cells of a line, such as ";". " " is any run of spaces and tabs.
    sheet
        A workbook's sheet, by name or by position from 0.
    variable
        The array to take from a mat or npz file, or the member of a zip archive.
    index
        The network to take from a stack of them, counted from 0.
    threshold
        Keep only the links whose weight is greater than this.
    cliques
        Whether every clique is a simplex. By default, only if the file holds a graph.
    max_bytes
        The largest size that the file may have, or unpack to.
    max_simplices
        The most simplices that any one dimension may have.

    Returns
    -------
    Complex
        The complex, with the file's names for its nodes in `names`.

    Raises
    ------
    InputError
        If the file is missing, damaged, over a limit or too ambiguous to read, or if an option
        does not apply to it. The message names the remedy.

    Warns
    -----
    InputWarning
        If the file was read in the usual way but could mean something else. The message names
        the option that settles it.

    Examples
    --------
    >>> from hodgesweep import model
    >>> from pathlib import Path
    >>> rows = ["source,target,weight", "Ann,Bo,2.5", "Bo,Cy,0.5", "Cy,Ann,1.5", "Cy,Di,3"]
    >>> _ = Path("friends.csv").write_text("\n".join(rows))
    >>> K = model.read("friends.csv")
    >>> K.names
    ('Ann', 'Bo', 'Cy', 'Di')
    >>> K.count(1), K.count(2)
    (4, 1)
    >>> model.read("friends.csv", threshold=1)
    <Complex: 4 nodes, 3 links>
    """
    context = ReadContext(
        format=format,
        columns=columns,
        header=header,
        skip_rows=skip_rows,
        separator=separator,
        sheet=sheet,
        variable=variable,
        index=index,
        threshold=threshold,
        cliques=cliques,
        max_bytes=max_bytes,
        max_simplices=max_simplices,
    )
    return _examine(Path(path), context).complex


def examine(path: str | os.PathLike[str], **options: Any) -> Reading:
    """Read a file as `read` does, with the same options, and also say how it was read."""
    return _examine(Path(path), ReadContext(**options))


def _examine(path: Path, context: ReadContext) -> Reading:
    with naming(path):
        context = replace(context.checked(), format=format_named(context.format))
        reading = assemble(*parse_file(expanded(path), context), context)
    for doubt in reading.doubts:
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=3)
    return reading


def assemble(parsed: ParsedNetwork, sha256: str, context: ReadContext) -> Reading:
    """Make the complex of a parsed file.

    Its links are built at once, so that the refusal of too many can still name the file.
    """
    if not len(parsed.names):
        raise InputError("It holds no nodes. Check that it is the right file, and complete.")
    cliques = parsed.is_graph if context.cliques is None else bool(context.cliques)
    built = from_tables(
        parsed.names, parsed.tables, cliques=cliques, max_simplices=context.max_simplices
    )
    built = weighted(built, parsed.weights, tuple(dict.fromkeys(context.weight_doubts)))
    if not built.count(1):
        remedy = "Lower the threshold." if context.threshold is not None else "Check the format."
        context.doubts.append(f"It gives no links. {remedy}")
    return Reading(
        built, sha256, parsed.format, cliques, tuple(context.notes), context.doubts, parsed.dropped
    )
