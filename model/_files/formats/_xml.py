"""GraphML and GEXF. Only ids and weights are read, so a faulty attribute does no harm."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ..._errors import InputError
from .._context import ReadContext, parsing
from .._network import GraphBuilder, ParsedNetwork, from_facets, required_id


def read_xml(text: str, context: ReadContext) -> ParsedNetwork:
    root = _parsed(text)
    if root.tag not in ("graphml", "gexf"):
        raise InputError(f"It is XML or HTML (<{root.tag}>), but neither GraphML nor GEXF.")
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"It holds {len(graphs)} graphs. Save one graph to a file.")
    (element,) = graphs
    direction = element.get("edgedefault") or element.get("defaultedgetype")
    graph = GraphBuilder(directed=direction == "directed")
    for node in element.iter("node"):
        graph.add_node(node.get("id"))
    key, default = _weight_key(root)
    for edge in element.iter("edge"):
        weight = edge.get("weight") or next(_values(edge, key), default)
        graph.add_link(edge.get("source"), edge.get("target"), weight)
    if hyperedges := list(element.iter("hyperedge")):
        ends = ([end.get("node") for end in edge.iter("endpoint")] for edge in hyperedges)
        facets = [[required_id(node, "An endpoint has no node") for node in row] for row in ends]
        links = zip(graph.sources, graph.targets, strict=True)
        return from_facets(root.tag, [*facets, *links], context, nodes=graph.nodes)
    return graph.finish(root.tag, context)


def _parsed(text: str) -> Element:
    """Parse XML without expanding entities, and strip the namespaces from its tags."""
    from defusedxml import DefusedXmlException, ElementTree

    with parsing("XML"):
        try:
            root: Element = ElementTree.fromstring(text.lstrip())
        except DefusedXmlException as error:
            raise InputError(
                "It declares XML entities, which are never expanded. Remove its <!DOCTYPE>."
            ) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _weight_key(root: Element) -> tuple[str | None, str | None]:
    """Find the id and the default of the links' attribute "weight", or else "value"."""
    declared = [key for key in root.iter("key") if key.get("for", "all") in ("edge", "all")]
    for group in root.iter("attributes"):
        declared.extend(group if group.get("class") == "edge" else ())
    for wanted in ("weight", "value"):
        for key in declared:
            if (key.get("attr.name") or key.get("title") or "").lower() == wanted:
                return key.get("id"), key.findtext("default")
    return None, None


def _values(edge: Element, key: str | None) -> Iterator[str | None]:
    """Yield a link's values of one attribute, as GraphML and GEXF each store them."""
    if key is not None:
        yield from (data.text for data in edge.iter("data") if data.get("key") == key)
        yield from (data.get("value") for data in edge.iter("attvalue") if data.get("for") == key)
