"""Pajek networks. Links refer to vertices by number, so the numbers are the names."""

from collections.abc import Iterator

import numpy as np

from ..._errors import InputError
from .._cells import value
from .._context import ReadContext
from .._network import ParsedNetwork, from_pairs

_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
# These follow the network in a project file, and have vertices of their own.
_OTHERS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(text: str, context: ReadContext) -> ParsedNetwork:
    count, first_mode, directed, row = None, 0, False, 0
    links: list[tuple[int, int, float]] = []
    for place, section, words in _lines(text):
        counts_vertices = words[0].lower() == "*vertices"
        if counts_vertices and count is not None:
            raise InputError(f"A second network begins on line {place}. Save one to a file.")
        try:
            if counts_vertices:
                count = int(words[1])
                first_mode = int(words[2]) if words[2:] and words[2].isdigit() else 0
            elif words[0][0] == "*":
                directed, row = directed or section in ("*arcs", "*arcslist", "*matrix"), 0
            elif section in _LINKS:
                found = _links(section, words, row := row + 1, first_mode)
                if not all(1 <= node <= (count or 0) for link in found for node in link[:2]):
                    raise ValueError
                links.extend(found)
        except (ValueError, IndexError) as error:
            raise InputError(
                f"Line {place} ({' '.join(words)[:50]!r}) must have the numbers of vertices, from "
                "1 to the count after *Vertices. Correct it."
            ) from error
        context.check_count(count or 0, "nodes")
    table = np.array(links, dtype=np.float64).reshape(-1, 3)
    pairs = table[:, :2].astype(np.int64) - 1
    names = range(1, (count or 0) + 1)
    return from_pairs("pajek", names, pairs, context, weights=table[:, 2], directed=directed)


def _lines(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the number, the section and the words of each line that belongs to the network."""
    section = ""
    for place, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or words[0][0] in "%#":
            continue
        if words[0][0] == "*":
            keyword = words[0].lower().partition(":")[0]
            if keyword not in (*_LINKS, *_OTHERS, "*vertices", "*network", "*description"):
                raise InputError(f"Line {place} begins {words[0]!r}, which is not read. Remove it.")
            if section not in _OTHERS or keyword == "*network":
                section = keyword
        if section not in _OTHERS:
            yield place, section, words


def _links(section: str, words: list[str], row: int, offset: int) -> list[tuple[int, int, float]]:
    """Read one line's links as (source, target, weight).

    `row` counts the section's lines from 1. In a two-mode matrix, the columns are the vertices
    after the first `offset`.
    """
    if section == "*matrix":
        entries = enumerate(map(float, words), offset + 1)
        return [(row, column, weight) for column, weight in entries if weight]
    if section.endswith("list"):
        return [(int(words[0]), abs(int(word)), 1.0) for word in words[1:]]
    weight = value(words[2]) if words[2:] else None
    return [(int(words[0]), int(words[1]), 1.0 if weight is None else weight)]
