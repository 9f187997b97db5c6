"""Simplices in two files: NAME-nverts.txt has their sizes, NAME-simplices.txt their nodes."""

import itertools
import re
from pathlib import Path

from .._errors import InputError
from ._contents import Contents, from_facets
from ._request import Request

_PART = re.compile(r"(.*)(nverts|simplices)(.*)")
_OTHER = {"nverts": "simplices", "simplices": "nverts"}


def pair(path: Path, request: Request) -> tuple[Path, Path] | None:
    """The two files, if this is one of them. Either may be compressed."""
    match = _PART.fullmatch(path.name)
    if match is None or request.format not in (None, "nverts"):
        if request.format == "nverts":
            raise InputError('The format "nverts" needs NAME-nverts.txt and NAME-simplices.txt.')
        return None
    plain = re.sub(r"\.(gz|bz2|xz)$", "", match[3])
    endings = (match[3], plain, f"{plain}.gz", f"{plain}.bz2", f"{plain}.xz")
    others = [path.with_name(match[1] + _OTHER[match[2]] + ending) for ending in endings]
    other = next(filter(Path.is_file, others), None)
    if other is not None:
        return (path, other) if match[2] == "nverts" else (other, path)
    if match[2] == "nverts" or request.format == "nverts":
        raise InputError(f"It is read together with {others[0].name}. Put that file beside it.")
    return None


def read_nverts(sizes_text: str, nodes_text: str, request: Request) -> Contents:
    sizes, nodes = _words(sizes_text), _words(nodes_text)
    if wrong := [size for size in sizes if not re.fullmatch(r"\d{1,18}", size)]:
        raise InputError(f"The nverts file has {wrong[0]!r} for a simplex's size. Correct it.")
    counts = [int(size) for size in sizes]
    if sum(counts) != len(nodes):
        raise InputError(
            f"The nverts file counts {sum(counts):,} nodes, but the simplices file has "
            f"{len(nodes):,}. Check that both are complete and belong together."
        )
    members = iter(nodes)
    return from_facets("nverts", [list(itertools.islice(members, n)) for n in counts], request)


def _words(text: str) -> list[str]:
    return re.sub(r"(?m)^[#%].*", "", text).split()
