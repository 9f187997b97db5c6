"""GML, parsed here because networkx refuses the repeated links and accents of real files."""

import html
import re
from typing import Any

from ..._errors import InputError
from .._context import ReadContext
from .._network import GraphBuilder, ParsedNetwork

_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]]+')
_GmlPairs = list[tuple[str, Any]]


def read_gml(text: str, context: ReadContext) -> ParsedNetwork:
    graphs = [entry for key, entry in _parsed(text) if key == "graph" and isinstance(entry, list)]
    if len(graphs) != 1:
        raise InputError(f"It holds {len(graphs)} GML graphs. Save one graph to a file.")
    graph = GraphBuilder(directed=("directed", "1") in graphs[0])
    for key, entry in graphs[0]:
        if isinstance(entry, list):
            fields = {name: item for name, item in entry if isinstance(item, str)}
            if key == "node":
                graph.add_node(fields.get("id"))
            elif key == "edge":
                weight = fields.get("weight", fields.get("value"))
                graph.add_link(fields.get("source"), fields.get("target"), weight)
    return graph.finish("gml", context)


def _parsed(text: str) -> _GmlPairs:
    """Parse GML into pairs of a key and its value, which is text or a list of such pairs."""
    open_lists: list[_GmlPairs] = [[]]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and token[0] not in '"[]':
            key = token.lower()
        elif key is None or token == "]":
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"Line {line} is not GML: {token[:40]!r} is out of place. Correct it.")
        else:
            entry: _GmlPairs | str = [] if token == "[" else html.unescape(token.strip('"'))
            open_lists[-1].append((key, entry))
            if isinstance(entry, list):
                open_lists.append(entry)
            key = None
    if len(open_lists) > 1:
        raise InputError("It ends before its last ]. Check that it is complete.")
    return open_lists[0]
