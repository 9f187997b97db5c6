"""Surface meshes in OFF and OBJ. The vertices are the nodes, under the numbers that faces use."""

import itertools
import re
from collections.abc import Iterator, Sequence

from ..._errors import InputError
from .._context import ReadContext
from .._network import ParsedNetwork, from_facets

_KEYWORD = r"(?:ST)?C?N?C?4?(n?)OFF"
# The keyword, and then the counts on its line or the next. ModelNet leaves out the space.
OFF = rf"(?:[ \t]*(?:#.*)?\n)*+[ \t]*{_KEYWORD}(?:\s|#.*|//.*)*+\d+(?:\s|#.*)++\d+\s"
_OBJ_VERTEX = re.compile(r"^[ \t]*v([ \t]+[-+.\d][-+.\deE]*){3}", re.MULTILINE)
_OBJ_FACE = re.compile(r"^[ \t]*[fl]([ \t]+-?\d[-\d/]*){2}", re.MULTILINE)
_OBJ_OTHERS = {"vt", "vn", "vp", "g", "o", "s", "p", "mg", "usemtl", "mtllib", "usemap", "maplib"}
_SAMPLE = 20_000


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the words of each line that is neither blank nor a comment."""
    for place, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].partition(" //")[0].split():
            yield place, words


def _wrong_line(place: int, words: Sequence[str], what: str) -> InputError:
    return InputError(f"Line {place} ({' '.join(words)[:50]!r}) must be {what}. Correct it.")


def read_off(text: str, context: ReadContext) -> ParsedNetwork:
    context.check_count(text.count("\n"), "lines")
    lines = list(_lines(text))
    keyword = re.match(_KEYWORD, lines[0][1][0]) if lines else None
    if keyword:
        lines[0] = lines[0][0], " ".join(lines[0][1])[keyword.end() :].split()
    # nOFF gives the dimension of its space before the counts.
    counts: list[str] = []
    start, skipped = 0, bool(keyword and keyword[1])
    while start < len(lines) and len(counts) < 2 + skipped:
        counts, start = counts + lines[start][1], start + 1
    if not re.match(r"\d{1,18} \d{1,18}( |$)", " ".join(counts[skipped:]), re.ASCII):
        raise InputError(
            "It lacks the counts of vertices and faces that OFF begins with. Add them."
        )
    nodes, count = map(int, counts[skipped : skipped + 2])
    context.check_count(nodes, "nodes")
    # Some writers list the edges too, after the faces.
    surplus = len(lines) - start - nodes - count
    if surplus and [str(surplus)] != counts[skipped + 2 :]:
        raise InputError(
            f"It declares {nodes:,} vertices and {count:,} faces, but has {len(lines) - start:,} "
            "lines for them. Check that it is complete, with a line for each."
        )
    faces = []
    for place, words in lines[start + nodes : start + nodes + count]:
        try:
            size, *face = map(int, words[: int(words[0]) + 1])  # A colour may follow.
            if not (len(face) == size and 0 <= min(face) <= max(face) < nodes):
                raise ValueError
        except ValueError:
            what = f"a face: a count, and so many vertices from 0 to {nodes - 1}"
            raise _wrong_line(place, words, what) from None
        faces.append(face)
    width = None if skipped else 4 if keyword and "4" in keyword[0] else 3
    points = [tuple(words[:width]) for _, words in lines[start : start + nodes]]
    return _surface("off", points, faces, 0, context)


def is_obj(text: str, suffix: str, context: ReadContext) -> bool:
    """Recognise OBJ by its vertices and faces, if every line at the top is one of its own."""
    top = text[:_SAMPLE].replace("\\\n", " ").rpartition("\n")[0]
    if len(_OBJ_VERTEX.findall(top)) < 3:
        return False
    keywords = {words[0] for _, words in _lines(top)}
    return keywords <= {"v", "f", "l", *_OBJ_OTHERS} and _OBJ_FACE.search(text) is not None


def read_obj(text: str, context: ReadContext) -> ParsedNetwork:
    context.check_count(text.count("\n"), "lines")
    points: list[tuple[str, ...]] = []
    faces: list[Sequence[int]] = []
    for place, (keyword, *words) in _lines(text.replace("\\\n", " ")):
        if keyword == "v":
            points.append(tuple(words[:3]))
        elif keyword in ("f", "fo", "l"):
            try:
                # A corner is vertex/texture/normal, and -1 is the latest vertex.
                corners = [int(word.partition("/")[0]) for word in words]
                face = [at + len(points) + 1 if at < 0 else at for at in corners]
                if len(face) < (2 if keyword == "l" else 3) or min(face) < 1:
                    raise ValueError
            except ValueError:
                what = "a face or a line, with its vertices counted from 1"
                raise _wrong_line(place, [keyword, *words], what) from None
            faces.extend(itertools.pairwise(face) if keyword == "l" else [face])
        elif keyword not in _OBJ_OTHERS:
            what = "a vertex or a face, as curves and other statements are not read"
            raise _wrong_line(place, [keyword, *words], what)
    if (highest := max(map(max, faces), default=0)) > len(points):
        raise InputError(
            f"A face has vertex {highest}, but there are {len(points):,}. "
            "Check that it is complete."
        )
    return _surface("obj", points, faces, 1, context)


def _surface(
    format: str,
    points: Sequence[tuple[str, ...]],
    faces: Sequence[Sequence[int]],
    first: int,
    context: ReadContext,
) -> ParsedNetwork:
    """Make the complex. A polygon becomes a fan of triangles, unless `format` is "facets"."""
    if not faces:
        raise InputError("It is a mesh with no faces. Check that it is complete.")
    if context.layout is None and (polygons := sum(len(face) > 3 for face in faces)):
        context.doubts.append(
            f"{polygons:,} faces have more than three corners, and were cut into triangles from "
            'their first corner. Triangulate the mesh to choose the cuts, or set format = "facets" '
            "to make each face one simplex."
        )
        faces = [
            [face[0], *face[at : at + 2]]
            for face in faces
            for at in range(1, max(2, len(face) - 1))
        ]
    if repeated := len(points) - len(set(points)):
        context.doubts.append(
            f"{repeated:,} vertices lie on others, but are nodes of their own. "
            "If the surface should be joined there, merge them in a mesh editor."
        )
    names = [str(first + at) for at in range(len(points))]
    facets = [[names[at - first] for at in face] for face in faces]
    return from_facets(format, facets, context, nodes=names)
