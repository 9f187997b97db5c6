"""JSON: node-link graphs, the Hypergraph Interchange Format, and plain lists of rows."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ..._errors import InputError
from .._cells import Table
from .._context import TABLE_OPTIONS, ReadContext, listed, parsing
from .._network import GraphBuilder, ParsedNetwork, from_facets, required_id
from ..tables._columns import link_ends
from ..tables._interpret import interpret


def read_json(text: str, context: ReadContext) -> ParsedNetwork:
    document = _parsed(text)
    if isinstance(document, list):
        return _rows(document, context)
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
