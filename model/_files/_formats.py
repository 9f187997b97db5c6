"""Decide what kind of file this is, and hand it to its reader."""

import hashlib
from pathlib import Path

from ._contents import Contents, from_links
from ._delimited import split
from ._packed import load, unpack
from ._request import Request
from ._text import decode


def contents_of(path: Path, request: Request) -> tuple[Contents, str]:
    """What a file holds, and its hash."""
    data = load(path, request)
    table = split(decode(unpack(data, request)), request)
    if table.rows and table.rows[0][0].lower() in ("source", "from", "pre"):
        table = table[1:]
    contents = from_links("edges", table.column(0), table.column(1), request)
    return contents, hashlib.sha256(data).hexdigest()
