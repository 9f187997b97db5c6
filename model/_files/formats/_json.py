"""JSON: node-link graphs, hypergraphs, plain lists of rows, and stacks of any of these."""

import functools
import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..._errors import InputError
from .._cells import Table
from .._context import TABLE_OPTIONS, ReadContext, listed, parsing
from .._network import GraphBuilder, ParsedNetwork, from_facets, required_id
from ..tables._columns import link_ends
from ..tables._interpret import interpret
from ._stack import Contents, Stack

_GRAPH_KEYS = ("links", "edges", "adjacency", "incidences", "edge-dict")
_FEW_PAIRS = 3


def read_json(text: str, context: ReadContext) -> Contents:
    document = _parsed(text)
    if isinstance(document, list) and _is_stack(document, context):
        is_free = context.layout is None and context.columns is None
        layout = _shared_layout(document, context) if is_free else context.format

        def read(item: Any, context: ReadContext) -> ParsedNetwork:
            return _network(item, replace(context, format=layout))

        return Stack(
            {at: functools.partial(read, item) for at, item in enumerate(document) if item}
        )
    return _network(document, context)


def _is_stack(items: list[Any], context: ReadContext) -> bool:
    """Tell whether each item of a list is a whole network: a graph, or a list of rows."""

    def is_network(item: Any) -> bool:
        if isinstance(item, dict):
            return any(isinstance(item.get(key), list | dict) for key in _GRAPH_KEYS)
        return isinstance(item, list) and all(isinstance(row, list | dict) for row in item)

    if not any(items) or not all(is_network(item) for item in items if item is not None):
        return False
    if context.index is not None or not all(isinstance(i, list) and len(i) == 2 for i in items):
        return True
    # A lattice's links join nodes such as [0, 1], and each node comes up again and again.
    if len({str(end) for item in items for end in item}) > len(items) + 1 or not items[_FEW_PAIRS:]:
        return True
    if context.layout is None:
        context.doubts.append(
            f"Each item was read as a link between nodes such as {listed(items[0][:1])}. "
            'Set format = "edges", or index if each item is a network.'
        )
    return False


def _shared_layout(items: list[Any], context: ReadContext) -> str | None:
    """Decide what the rows of a stack are from all its networks, so that each is read alike.

    One list of facets may happen to have only pairs, or only triangles, while the next is ragged.
    """
    tables = [item for item in items if item]
    if not all(isinstance(row, list) for table in tables for row in table):
        return None
    if all(len(row) == len(table) for table in tables for row in table):
        return None
    widths = {len(row) for table in tables for row in table}
    if widths == {2}:
        return "edges"
    if not all(_could_be_facet(row) for table in tables for row in table):
        return None
    if len(widths) == 1:
        context.doubts.append(
            'Its rows were read as facets. Set format = "facets", or columns = [0, 1, 2] if they '
            "are links with weights."
        )
    return "facets"


def _could_be_facet(row: list[Any]) -> bool:
    return all(isinstance(cell, int | str) for cell in row) and len(set(row)) == len(row)


def _network(document: Any, context: ReadContext) -> ParsedNetwork:
    if isinstance(document, list):
        records = _hypergraphx_records(document)
        return _hypergraphx(records, context) if records else _rows(document, context)
    if not isinstance(document, dict):
        raise InputError("It is JSON, but holds a single value. Check that it is the right file.")
    if context.layout is not None:
        context.refuse("format", reason="a JSON graph")
    context.refuse(*TABLE_OPTIONS, reason="a JSON graph")
    for wrapper in ("graph", "elements"):  # The JSON Graph Format's, and Cytoscape's.
        inner = document.get(wrapper)
        if "nodes" not in document and isinstance(inner, dict) and "nodes" in inner:
            document = {**document, **inner}
    if "incidences" in document:
        return _hif(document, context)
    if "edge-dict" in document:
        return _xgi(document, context)
    if {"links", "edges", "adjacency"} & document.keys():
        return _node_link(document, context)
    raise InputError(
        f"It is JSON with the keys {listed(list(document))}. A graph needs nodes and links or "
        "edges, and a hypergraph incidences."
    )


def _parsed(text: str) -> Any:
    with parsing("JSON"):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        # One record a line, as pandas writes with lines=True.
        return [json.loads(line) for line in text.split("\n") if line.strip()]


def _list(document: Mapping[str, Any], key: str) -> list[Any]:
    items = document.get(key) or []
    if isinstance(items, dict) and key == "nodes":
        return list(items)
    if not isinstance(items, list):
        raise InputError(f"Its {key!r} must be a list. Correct it.")
    return items


def _fields(item: Any) -> dict[str, Any]:
    """Give a record's fields with lower-case keys, and those that Cytoscape and Graphology nest."""
    if not isinstance(item, dict):
        return {}
    nested = [item[key] for key in ("data", "attributes") if isinstance(item.get(key), dict)]
    return {key.strip().lower(): entry for part in (*nested, item) for key, entry in part.items()}


def _id(node: Any) -> Any:
    """Give the id of a node, which is either a record or the id itself."""
    if not isinstance(node, dict):
        return node
    fields = _fields(node)
    return next((fields[key] for key in ("id", "key", "name", "label") if key in fields), None)


def _link(item: Any) -> tuple[Any, Any, Any]:
    """Give the source, target and weight of a link, which is either a list or a record."""
    if isinstance(item, list) and len(item) in (2, 3):
        extra = item[2] if item[2:] else None
        return item[0], item[1], extra.get("weight") if isinstance(extra, dict) else extra
    fields = _fields(item)
    source, target = (
        fields.get(one, fields.get(other)) for one, other in (("source", "from"), ("target", "to"))
    )
    return _id(source), _id(target), fields.get("weight", fields.get("value"))


def _node_link(document: Mapping[str, Any], context: ReadContext) -> ParsedNetwork:
    """Read a graph with lists of nodes and links. D3's links give their nodes by position."""
    nodes = [_id(node) for node in _list(document, "nodes")]
    items = [*_list(document, "links"), *_list(document, "edges")]
    links = [_link(item) for item in items]
    for node, neighbours in zip(nodes, _list(document, "adjacency"), strict=False):
        for other in neighbours if isinstance(neighbours, list) else [None]:
            links.append((node, _id(other), _fields(other).get("weight")))
    if any(isinstance(item, list) and len(item) == 3 and item[2] in nodes for item in items[:100]):
        context.doubts.append("The third entry of each edge was read as a weight, not as a node.")
    used = [end for link in links for end in link[:2]]
    by_position = all(type(end) is int and 0 <= end < len(nodes) for end in used)
    if used and by_position and not set(map(str, used)) <= set(map(str, nodes)):
        context.notes.append("links refer to nodes by position")
        nodes = list(range(len(nodes)))
    graph = GraphBuilder(directed=document.get("directed") is True)
    for node in nodes:
        graph.add_node(node)
    for link in links:
        graph.add_link(*link)
    return graph.finish("json", context)


def _hif(document: Mapping[str, Any], context: ReadContext) -> ParsedNetwork:
    """Read the Hypergraph Interchange Format. Each edge becomes a facet."""
    members = defaultdict(list)
    for place, item in enumerate(_list(document, "incidences"), 1):
        fields, lack = _fields(item), f"Incidence {place} lacks its edge or its node"
        members[required_id(fields.get("edge"), lack)].append(required_id(fields.get("node"), lack))
    nodes = [
        required_id(_fields(item).get("node"), f"Node {place} has no id")
        for place, item in enumerate(_list(document, "nodes"), 1)
    ]
    return from_facets("hif", list(members.values()), context, nodes=nodes)


def _xgi(document: Mapping[str, Any], context: ReadContext) -> ParsedNetwork:
    """Read the format of xgi's collection of data sets."""
    with parsing("xgi's JSON"):
        facets = [[str(node) for node in edge] for edge in document["edge-dict"].values()]
        nodes = [str(node) for node in document.get("node-data", ())]
    return from_facets("json", facets, context, nodes=nodes)


def _hypergraphx_records(items: list[Any]) -> list[dict[str, Any]]:
    """Give the records of a list that hypergraphx wrote, or none for any other list."""
    if all(isinstance(item, str) and item.startswith("{") for item in items):
        with parsing("JSON"):  # Its early versions wrote each record as text.
            items = [json.loads(item) for item in items]
    if not all(isinstance(item, dict) for item in items):
        return []
    edges = (item for item in items if item.get("type") == "edge")
    has_facets = any(isinstance(edge.get("interaction", edge.get("name")), list) for edge in edges)
    return items if has_facets or any("hypergraph_type" in item for item in items[:1]) else []


def _hypergraphx(records: list[dict[str, Any]], context: ReadContext) -> ParsedNetwork:
    """Read hypergraphx's records. Each edge is a facet, whatever its direction, time or layer."""
    if context.layout not in (None, "facets"):
        context.refuse("format", reason="hypergraphx's JSON")
    context.refuse(*TABLE_OPTIONS, reason="hypergraphx's JSON")
    nodes = {
        required_id(record.get("idx", record.get("name")), f"Record {place} has no idx")
        for place, record in enumerate(records, 1)
        if record.get("type") == "node"
    }
    facets = []
    for place, record in enumerate(records, 1):
        members = record.get("interaction", record.get("name"))
        if record.get("type") == "edge" and isinstance(members, list):
            # A directed edge is a list of sources and a list of targets.
            sides = (m if isinstance(m, list) and str(m) not in nodes else [m] for m in members)
            lack = f"Record {place} lacks a node"
            facets.append([required_id(node, lack) for side in sides for node in side])
        elif record.get("type") != "node" and not any("hypergraph_" in key for key in record):
            raise InputError(f"Record {place} is neither a node nor an edge's list. Correct it.")
    context.notes.append(f"hypergraphx's {records[0].get('hypergraph_type', 'Hypergraph')}")
    return from_facets("json", facets, context, nodes=list(nodes))


def _rows(items: list[Any], context: ReadContext) -> ParsedNetwork:
    """Read a list of lists, or of records, as a table."""
    if items and all(isinstance(item, dict) for item in items):
        header = list({key: None for item in items for key in item})
        if context.columns is None and not link_ends(header):
            raise InputError(f"Its records have the keys {listed(header)}. Name two in columns.")
        context.check_count(len(items) * len(header), "entries")
        items = [header, *([item.get(key) for key in header] for item in items)]
    if not all(isinstance(item, list) for item in items):
        raise InputError("It is a JSON list, but not of rows or of records. Save it as node-link.")
    rows = [["" if cell is None else str(cell).strip() for cell in item] for item in items]
    return interpret(Table(rows, range(1, len(rows) + 1), unit="row").without_blanks(), context)
