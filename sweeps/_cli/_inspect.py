"""`hodgesweep inspect`: how a network file is read, and what it holds."""

from __future__ import annotations

import sys
import warnings
from json import dumps
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from ... import model

if TYPE_CHECKING:
    from ...model._internal import Reading

_DROPPED = {
    "below_threshold": "entries not above the threshold",
    "self_loops": "self-loops",
    "repeated_links": "repeated or reverse links",
    "directions": "directions",
    "weights": "weights, unless a model is weighted",
    "repeated_facets": "repeated facets",
    "repeated_members": "nodes repeated in a facet",
}


def inspect(
    file: Path,
    /,
    *,
    format: str | None = None,
    columns: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None,
    header: Annotated[bool | None, Parameter(negative="--no-header")] = None,
    skip_rows: int | None = None,
    separator: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    sheet: str | None = None,
    variable: str | None = None,
    index: int | None = None,
    threshold: float | None = None,
    cliques: Annotated[bool | None, Parameter(negative="--no-cliques")] = None,
    max_bytes: int | None = None,
    max_simplices: int | None = None,
    json: bool = False,
) -> int:
    """Say how a network file is read, and what it holds.

    Parameters
    ----------
    file
        An edge list, a matrix, a graph file or a list of facets.
    format
        What a table holds (edges, matrix, facets, adjlist, incidence, memberships), or the kind
        of file.
    columns
        The source, the target and optionally the weight, by heading or by position from 0.
    header
        Whether a table's first row holds headings.
    skip_rows
        The number of lines, or rows of a sheet, above a table and its headings.
    separator
        What stands between the cells of a line, such as ";" or tab.
    sheet
        A workbook's sheet, by name or by position from 0.
    variable
        The array in a mat or npz file, or the member of a zip archive.
    index
        The network to take from a stack of them, counted from 0.
    threshold
        Keep only the links whose weight is greater than this.
    cliques
        Whether every clique is a simplex. By default, only if the file holds a graph.
    max_bytes
        Raise or lower the limit on the unpacked size.
    max_simplices
        Raise or lower the limit on the simplices of one dimension.
    json
        Print JSON.
    """
    from ...model._internal import examine, naming

    limits = {"max_bytes": max_bytes, "max_simplices": max_simplices}
    reading = examine(
        file,
        format=format,
        columns=None if columns is None else _columns(columns),
        header=header,
        skip_rows=skip_rows,
        separator=separator,
        sheet=sheet,
        variable=variable,
        index=index,
        threshold=threshold,
        cliques=cliques,
        **{name: limit for name, limit in limits.items() if limit is not None},
    )
    concerns = _concerns(reading.complex)
    with naming(file):
        summary = _summary(file, reading, concerns)
    for concern in concerns:
        warnings.warn(f"{file}: {concern}", model.InputWarning, stacklevel=1)
    text = dumps(summary, indent=2) if json else _described(summary)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _columns(given: list[str]) -> list[str | int]:
    """Read --columns, given as words or as one list with commas. Digits are positions."""
    words = [word.strip() for word in given[0].split(",")] if len(given) == 1 else given
    return [int(word) if word.isdecimal() else word for word in words]


def _concerns(network: model.Complex) -> list[str]:
    """List what was read correctly but may be a mistake in the file, such as isolated nodes."""
    from ...model._internal import listed

    concerns = []
    if len(isolated := (network.degrees == 0).nonzero()[0]):
        examples = listed([network.names[node] for node in isolated[:3]])
        concerns.append(
            f"Isolated nodes: {len(isolated):,}, such as {examples}. They put a floor under "
            "R_down; largest_component = true in a study removes them."
        )
    return concerns


def _summary(file: Path, reading: Reading, concerns: list[str]) -> dict[str, Any]:
    """Collect what the command reports, as --json prints it."""
    network, degrees = reading.complex, reading.complex.degrees
    return {
        "file": str(file),
        "sha256": reading.sha256,
        "format": reading.format,
        "notes": list(reading.notes),
        "cliques": reading.cliques,
        "dropped": dict(reading.dropped),
        "nodes": network.nodes,
        "links": network.count(1),
        "triangles": network.count(2),
        "components": network.components,
        "isolated": int((degrees == 0).sum()),
        "degrees": {
            "min": int(degrees.min()),
            "median": float(median(degrees.tolist())),
            "mean": float(degrees.mean()),
            "max": int(degrees.max()),
        },
        "warnings": [*reading.doubts, *concerns],
    }


def _described(summary: dict[str, Any]) -> str:
    """Lay the summary out as two columns of text."""
    dropped = [f"{_DROPPED[key]}: {count:,}" for key, count in summary["dropped"].items() if count]
    filled = " (every clique is filled)" if summary["cliques"] else ""
    fields = {
        "file": [summary["file"]],
        "read as": [summary["format"], *summary["notes"]],
        "dropped": dropped or ["nothing"],
        "nodes": [f"{summary['nodes']:,}"],
        "links": [f"{summary['links']:,}"],
        "triangles": [f"{summary['triangles']:,}{filled}"],
        "components": [f"{summary['components']:,}"],
        "degrees": [
            ", ".join(f"{key} {round(size, 2):,}" for key, size in summary["degrees"].items())
        ],
    }
    return "\n".join(
        f"{name if not at else '':<12}{line}"
        for name, lines in fields.items()
        for at, line in enumerate(lines)
    )
