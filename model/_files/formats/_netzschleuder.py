"""Netzschleuder's zip of edges.csv, nodes.csv and gprops.csv. Nodes are named by their index."""

import csv
import io
import zipfile
from collections.abc import Iterator

from ..._errors import InputError
from .._bytes import decode, member
from .._context import ReadContext, listed, naming, parsing
from .._network import GraphBuilder, ParsedNetwork

_FILES = ("edges.csv", "gprops.csv", "nodes.csv")


def netzschleuder_folder(names: list[str]) -> str | None:
    """Give the start of the three files' names, or None if an archive holds anything else."""
    folder = min(names, default="").removesuffix(_FILES[0])
    return folder if sorted(names) == [folder + name for name in _FILES] else None


def read_netzschleuder(
    archive: zipfile.ZipFile, folder: str, context: ReadContext
) -> ParsedNetwork:
    """Read the links and all nodes. `columns` may name another weight than `weight` or `value`."""
    context.refuse("header", "skip_rows", "separator", "sheet", reason="Netzschleuder's zip")
    if context.layout not in (None, "edges"):
        context.refuse("format", reason="Netzschleuder's zip")
    graph = GraphBuilder()
    with naming("nodes.csv"), parsing("CSV"):
        rows = _rows(member(archive, f"{folder}nodes.csv"), context)
        next(rows, None)
        for row in rows:
            graph.add_node(row[0])
    with naming("edges.csv"), parsing("CSV"):
        rows = _rows(member(archive, f"{folder}edges.csv"), context)
        headings = [heading.strip("# ") for heading in next(rows, [])]
        weight = [name for name in ("weight", "value") if name in headings][:1]
        columns = context.columns or ["source", "target", *weight]
        places: dict[str | int, int] = {heading: at for at, heading in enumerate(headings)}
        places.update((at, at) for at in range(len(headings)))
        if len(columns) > 3 or not all(column in places for column in columns):
            raise InputError(f"It has {listed(headings, 12)}. Name two or three in columns.")
        for row in rows:
            graph.add_link(*(row[places[column]] for column in columns))
    context.notes.append(f"columns {listed(columns)} of edges.csv, and the nodes of nodes.csv")
    return graph.finish("netzschleuder", context)


def _rows(data: bytes, context: ReadContext) -> Iterator[list[str]]:
    context.check_count(data.count(b"\n"), "lines")
    return filter(None, csv.reader(io.StringIO(decode(data)), escapechar="\\"))
