"""Two lists of neighbours from biology: LGL, and Cytoscape's SIF."""

import re

from ..._errors import InputError
from .._cells import is_number
from .._context import ReadContext
from .._network import GraphBuilder, ParsedNetwork

_SAMPLE = 20_000


def _lgl(text: str) -> GraphBuilder:
    """Collect a line `# node`, and a line `neighbour [weight]` for each of its links."""
    graph = GraphBuilder()
    node = None
    for place, line in enumerate(text.split("\n"), 1):
        is_heading = line.lstrip().startswith("#")
        words = line.lstrip().removeprefix("#").split()
        if is_heading and len(words) == 1:
            graph.add_node(node := words[0])
        elif (
            words and node and not is_heading and len(words) < 3 and all(map(is_number, words[1:]))
        ):
            graph.add_link(node, *words)
            graph.add_node(words[0])
        elif words:
            raise InputError(
                f"Line {place} ({line[:50]!r}) is not LGL, which has '# node' and then a line for "
                'each neighbour. Correct it, or set format = "edges" for a list of links.'
            )
    return graph


def is_lgl(text: str, suffix: str, context: ReadContext) -> bool:
    """Tell LGL from a list with comments: the words after # are nodes, and the rest no links."""
    if context.layout is not None:
        return False
    if suffix == ".lgl":
        return True
    top = text if len(text) < _SAMPLE else text[:_SAMPLE].rpartition("\n")[0]
    try:
        graph = _lgl(top)
    except InputError:
        return False
    links = zip(graph.sources, graph.targets, strict=True)
    if not set(graph.sources) & set(graph.targets) or any(one == other for one, other in links):
        return False
    lines = re.findall(r"(?m)^[ \t]*[^#\s].*", top)
    if all(re.fullmatch(r"\s*\d+\s+\d+\s*", line) for line in lines):
        return False
    context.doubts.append(
        'It was read as LGL, in which "# node" heads that node\'s neighbours. '
        'Set format = "lgl", or "edges" if those lines are comments.'
    )
    return True


def read_lgl(text: str, context: ReadContext) -> ParsedNetwork:
    context.check_count(text.count("\n"), "lines")
    return _lgl(text).finish("lgl", context)


def is_sif(text: str, suffix: str, context: ReadContext) -> bool:
    """Recognise SIF by its suffix, unless it has two columns and so no kinds of link."""
    is_named = suffix == ".sif" and context.layout is None
    return is_named and {len(row) for row in _sif_rows(text[:_SAMPLE])[:-1] if row} != {2}


def _sif_rows(text: str) -> list[list[str]]:
    """Split the lines at tabs if the text has any, so that names may hold spaces."""
    separator = "\t" if "\t" in text else None
    lines = ("" if line.startswith("#") else line for line in text.split("\n"))
    return [[cell.strip() for cell in line.split(separator) if cell.strip()] for line in lines]


def read_sif(text: str, context: ReadContext) -> ParsedNetwork:
    """Read lines of a node, a kind of link, and any number of neighbours."""
    context.check_count(text.count("\n"), "lines")
    graph, rows = GraphBuilder(), _sif_rows(text)
    for place, row in enumerate(rows, 1):
        if len(row) == 2:
            raise InputError(f"Line {place} has a node and a kind of link, but no target. Add it.")
        is_heading = place == 1 and re.search(r"(?i)interaction|relation|type", "".join(row[1:2]))
        if is_heading and sum(other[1:2] == row[1:2] for other in rows) == 1:
            context.doubts.append(
                f"Line 1 ({' '.join(row)[:50]!r}) was skipped as headings. "
                "If it is a link, put a blank line above it."
            )
            continue
        for node in row[:1] + row[2:]:
            graph.add_node(node)
        for target in row[2:]:
            graph.add_link(row[0], target)
    return graph.finish("sif", context)
