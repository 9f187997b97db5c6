"""What graph files have in common: nodes declared by id, and links that refer to them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .._errors import InputError
from ._cells import node_names, value
from ._contents import Contents, from_links
from ._request import Request, listed


@dataclass
class Graph:
    """A graph as its file gives it, filled in by the reader."""

    directed: bool = False
    nodes: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    weights: list[float | None] = field(default_factory=list)

    def add_node(self, name: object) -> None:
        self.nodes.append(label(name, f"Node {len(self.nodes) + 1} has no id"))

    def add_link(self, source: object, target: object, weight: object = None) -> None:
        lack = f"Link {len(self.sources) + 1} lacks its source or its target"
        self.sources.append(label(source, lack))
        self.targets.append(label(target, lack))
        self.weights.append(None if weight in (None, "") else value(str(weight).strip()))

    def contents(self, format: str, request: Request) -> Contents:
        doubt_undeclared(self.nodes, [*self.sources, *self.targets], request)
        weights = np.array(self.weights, dtype=np.float64)
        if not np.isnan(weights).all():
            weights[np.isnan(weights)] = 1  # Writers leave out the default.
        return from_links(
            format,
            self.sources,
            self.targets,
            request,
            nodes=self.nodes,
            weights=weights,
            directed=self.directed,
        )


def label(name: object, lack: str) -> str:
    if name is None or isinstance(name, dict) or not str(name).strip():
        raise InputError(f"{lack}. Complete or remove it.")
    return str(name)


def doubt_undeclared(nodes: list[str], used: Iterable[str], request: Request) -> None:
    if nodes and (unknown := set(used).difference(nodes)):
        names = node_names([*nodes, *unknown], Request())
        declared = {names[node] for node in nodes}
        if added := sorted(name for name in unknown if names[name] not in declared):
            request.doubts.append(
                f"Its links refer to {listed(added)}, which its nodes do not list. "
                "They were added; check their spelling."
            )
