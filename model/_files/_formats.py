"""Decide what kind of file this is, from its content first, and hand it to its reader."""

import hashlib
import re
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

from .._errors import InputError
from . import _numeric, _nverts
from ._contents import Contents
from ._delimited import split
from ._gml import read_gml
from ._json import read_json
from ._layout import interpret
from ._market import BANNER, read_market
from ._packed import load, member, open_zip, unpack
from ._pajek import read_pajek
from ._request import Request, listed
from ._text import GUESSED, decode, decode_with_name
from ._workbook import read_workbook
from ._xml import read_xml

_MAGIC = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5": "mat",
    b"MATLAB 7": "mat",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
}
_BINARY = {
    "npy": _numeric.read_npy,
    "npz": _numeric.read_npz,
    "mat": _numeric.read_mat,
    "workbook": read_workbook,
}
_TEXT = {
    "graphml": read_xml,
    "gexf": read_xml,
    "gml": read_gml,
    "pajek": read_pajek,
    "json": read_json,
    "hif": read_json,
    "mtx": read_market,
}
_OPENINGS = {
    "mtx": BANNER,
    "graphml": re.compile(r"\s*<(\?xml|!|(\w+:)?(graphml|gexf|html)\b)", re.IGNORECASE),
    "json": re.compile(r'\s*(\{\s*("[^"\n]*"\s*:|\})|\[\s*([\[{]|\]\s*$))'),
}
_KEYWORDS = {
    "pajek": re.compile(r"^[ \t]*\*vertices\s+\d", re.IGNORECASE | re.MULTILINE),
    "gml": re.compile(r"^[ \t]*graph\s*\[", re.IGNORECASE | re.MULTILINE),
}
# These would pass for rows of names.
_UNREAD = {
    "Graphviz DOT": r"(?im)^[ \t]*(strict\s+)?(di)?graph\b[^\n,;]*\s?\{",
    "UCINET DL": r"(?i)\A\s*dl[\s,]+n\s*=",
    "GUESS GDF": r"(?i)\A\s*nodedef>",
    "LEDA": r"(?m)^LEDA\.GRAPH",
    "Tulip": r"\A\s*\(tlp\b",
    "DIMACS": r"(?m)^p (edge|col|sp|max) \d+ \d+",
    "Octave's text format": r"\A# Created by Octave",
    "a Git LFS pointer": r"\Aversion \S+git-lfs",
}
_HEAD = 20_000


def contents_of(path: Path, request: Request) -> tuple[Contents, str]:
    """What a file holds, and the hash of all that was read."""
    data = load(path, request)
    paths = _nverts.pair(path, request)
    if paths is None:
        return _from_bytes(data, path.name, request), hashlib.sha256(data).hexdigest()
    request.refuse("columns", "sheet", "variable", reason="an nverts file")
    request.notes.append(f"sizes from {paths[0].name}, nodes from {paths[1].name}")
    both = [data if part == path else load(part, request) for part in paths]
    sizes, nodes = (decode(unpack(part, request)) for part in both)
    digest = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in both))
    return _nverts.read_nverts(sizes, nodes, request), digest.hexdigest()


def _from_bytes(data: bytes, name: str, request: Request, *, archived: bool = False) -> Contents:
    data = unpack(data, request)
    suffix = PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", name.lower())).suffix
    kind = _binary_kind(data, suffix, request)
    if kind != "workbook" and kind != "zip":
        request.refuse("sheet", reason="a file that is no workbook")
    if kind not in ("mat", "npz", "zip"):
        request.refuse("variable", reason="a file that holds one network")
    if kind == "zip" and not archived:
        return _from_archive(open_zip(data, request), request)
    if kind in _BINARY and request.format in (None, kind, request.layout):
        return _BINARY[kind](data, request)
    if kind is not None or request.format in (*_BINARY, "tvb"):
        actual = f"Its format is {kind or 'text'}"
        raise InputError(
            f"{actual}, not {request.format}. Leave format out."
            if request.format
            else "It is an archive in an archive. Unpack it."
        )
    text, encoding = decode_with_name(data)
    contents = _from_text(text, suffix, request)
    if encoding != "utf-8":
        request.notes.append(f"encoded in {encoding}")
    if encoding == GUESSED and (odd := [n for n in contents.names if not str(n).isascii()]):
        request.doubts.append(
            f"It is not UTF-8, and was read as {GUESSED}. "
            f"If names such as {listed(odd, 2)} look wrong, save it as UTF-8."
        )
    return contents


def _binary_kind(data: bytes, suffix: str, request: Request) -> str | None:
    kind = next((kind for magic, kind in _MAGIC.items() if data.startswith(magic)), None)
    if kind == "zip":
        names = open_zip(data, request).namelist()
        if "xl/workbook.xml" in names:
            return "workbook"
        if "content.xml" in names or "xl/workbook.bin" in names:
            raise InputError("This kind of workbook is not read. Save it as xlsx or CSV.")
        return "npz" if names and all(name.endswith(".npy") for name in names) else "zip"
    if re.match(rb"\x80[\x02-\x05]", data):
        raise InputError("It is a pickle, which could run code. Save it as an edge list.")
    # MATLAB's format 4 has no mark.
    if kind is None and (suffix == ".mat" or request.format == "mat") and b"\0\0" in data[:4]:
        return "mat"
    return kind


def _from_text(text: str, suffix: str, request: Request) -> Contents:
    kind = request.format if request.format in (*_TEXT, "text") else _text_kind(text, suffix)
    if kind not in _TEXT:
        if suffix == ".adjlist" and request.layout is None:
            request = replace(request, format="adjlist")
        return interpret(split(text, request), request)
    if kind not in ("json", "hif", "mtx"):
        request.refuse("columns", reason="a graph file")
        if request.layout is not None:
            request.refuse("format", reason="a graph file")
    return _TEXT[kind](text, request)


def _text_kind(text: str, suffix: str) -> str:
    head = text[:_HEAD]
    for kind, opening in _OPENINGS.items():
        if opening.match(head):
            return kind
    for kind, keyword in _KEYWORDS.items():
        if keyword.search(head):
            return kind
    for name, pattern in _UNREAD.items():
        if re.search(pattern, head):
            raise InputError(f"It is {name}, which is not read. Use an edge list or GraphML.")
    # Files of these names are what they claim to be or damaged, unlike .net, .mtx and .mat.
    return suffix[1:] if suffix in (".json", ".graphml", ".gexf", ".gml") else "text"


def _from_archive(archive: zipfile.ZipFile, request: Request) -> Contents:
    """The Virtual Brain's connectivity, or any one network file in a zip."""
    names = [
        name
        for name in archive.namelist()
        if not re.search(r"/$|(^|/)(\.|__MACOSX|readme|licen[cs]e)", name, re.IGNORECASE)
    ]
    weights = [name for name in names if re.search(r"(^|/)weights\.txt(\.\w+)?$", name)]
    likely = [request.variable] if request.variable is not None else weights or names
    if len(likely) != 1 or likely[0] not in archive.namelist():
        raise InputError(
            f"The archive holds {listed(names, 12) or 'nothing'}. Choose one with variable."
        )
    (name,) = likely
    request.notes.append(f"{name} in a zip archive")
    is_tvb = request.format == "tvb" or (name in weights and request.format is None)
    inner = replace(request, variable=None, format="matrix" if is_tvb else request.format)
    contents = _from_bytes(member(archive, name), name, inner, archived=True)
    return replace(contents, format="tvb") if is_tvb else contents
