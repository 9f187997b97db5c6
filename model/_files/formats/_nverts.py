"""Simplices in two files: NAME-nverts.txt has their sizes, NAME-simplices.txt their nodes."""

import itertools
import re
from pathlib import Path

from ..._errors import InputError
from .._bytes import uncompressed_name
from .._context import ReadContext
from .._network import ParsedNetwork, from_facets

_PART = re.compile(r"(.*)(nverts|simplices)(.*)")
_OTHER = {"nverts": "simplices", "simplices": "nverts"}


def nverts_files(path: Path, context: ReadContext) -> tuple[Path, Path] | None:
    """Find the file of sizes and the file of nodes, given either. Each may be compressed.

    Return None for any other file, and for a "simplices" file that has no partner.
    """
    match = _PART.fullmatch(path.name)
    if match is None or context.format not in (None, "nverts"):
        if context.format == "nverts":
            raise InputError('The format "nverts" needs NAME-nverts.txt and NAME-simplices.txt.')
        return None
    plain = uncompressed_name(match[3])
    endings = (match[3], plain, f"{plain}.gz", f"{plain}.bz2", f"{plain}.xz")
    others = [path.with_name(match[1] + _OTHER[match[2]] + ending) for ending in endings]
    other = next(filter(Path.is_file, others), None)
    if other is not None:
        sizes, nodes = (path, other) if match[2] == "nverts" else (other, path)
        context.notes.append(f"sizes from {sizes.name}, nodes from {nodes.name}")
        return sizes, nodes
    if match[2] == "nverts" or context.format == "nverts":
        raise InputError(f"It is read together with {others[0].name}. Put that file beside it.")
    return None


def read_nverts(texts: list[str], context: ReadContext) -> ParsedNetwork:
    sizes, nodes = (re.sub(r"(?m)^[#%].*", "", text).split() for text in texts)
    if wrong := [size for size in sizes if not re.fullmatch(r"\d{1,18}", size)]:
        raise InputError(f"The nverts file has {wrong[0]!r} for a simplex's size. Correct it.")
    counts = [int(size) for size in sizes]
    if sum(counts) != len(nodes):
        raise InputError(
            f"The nverts file counts {sum(counts):,} nodes, but the simplices file has "
            f"{len(nodes):,}. Check that both are complete and belong together."
        )
    members = iter(nodes)
    return from_facets("nverts", [list(itertools.islice(members, n)) for n in counts], context)
