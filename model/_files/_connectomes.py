"""The paper's connectomes: fetched once from fixed commits, checked by hash, and cached."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._inputs import expanded
from ._bytes import load
from ._context import ReadContext, naming
from ._network import ParsedNetwork
from ._read import Reading, assemble
from .formats._registry import parse_file
from .formats._workbook import sheets
from .tables._interpret import interpret

_FOLDER = "HODGESWEEP_DATA"
_GITHUB = "https://raw.githubusercontent.com"
_WORM = f"{_GITHUB}/openworm/c302/9cccbab97fbaa5e682e128b0e819a5fb6c129618/c302/data"
_BRAIN = (
    f"{_GITHUB}/the-virtual-brain/tvb-data/f1a3e7dc5370158df721f206c9c9bfad55d98172"
    "/tvb_data/connectivity"
)
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class PublishedFile:
    """Where a connectome is published. Rows whose column `Type` equals `without` are left out."""

    url: str
    sha256: str
    without: str | None = None

    @property
    def file(self) -> str:
        return self.url.rpartition("/")[2]


CONNECTOMES = {
    "celegans": PublishedFile(
        f"{_WORM}/NeuronConnectFormatted.xlsx",
        "33e073727baf85286ce8f278a1a418bff8779ed0dac1a3ea38174ed89ed16af7",
        without="NMJ",  # Neuromuscular junctions join a neuron to a muscle, not to a neuron.
    ),
    "human66": PublishedFile(
        f"{_BRAIN}/connectivity_66.zip",
        "3b4adf94940cf96f569d6a14b951fd951c846eaeceff605cf9b973a8366624ac",
    ),
    "human998": PublishedFile(
        f"{_BRAIN}/connectivity_998.zip",
        "31c65d4b6bf1760d06e0c4ab95c71c8dd499e48814e47bf2284e62a2b9301afd",
    ),
}


def examine_connectome(name: str, **options: Any) -> Reading:
    """Read one of `CONNECTOMES` from the folder `HODGESWEEP_DATA`, the cache or the internet.

    The options are `cliques`, `threshold` and `max_simplices`, as in `read`.
    """
    if name not in CONNECTOMES:
        raise InputError(f"There is no connectome {name!r}. Choose from {', '.join(CONNECTOMES)}.")
    source = CONNECTOMES[name]
    context = ReadContext(**options).checked()
    folder = os.environ.get(_FOLDER)
    path = expanded(folder) / source.file if folder else _download(name, source)
    if folder and not path.is_file():
        raise InputError(
            f"{_FOLDER} names the folder {path.parent}, which does not hold {source.file}. "
            f"Put it there from {source.url}, or unset {_FOLDER} to download it."
        )
    with naming(path):
        if hashlib.sha256(load(path, context)).hexdigest() != source.sha256:
            raise InputError(
                f"It is not the published file: its hash differs. Replace it with {source.url}."
            )
        return assemble(_parse(path, source, context), source.sha256, context)


def _download(name: str, source: PublishedFile) -> Path:
    import pooch

    try:
        fetched = pooch.retrieve(
            source.url,
            known_hash=f"sha256:{source.sha256}",
            fname=source.file,
            path=pooch.os_cache("hodgesweep"),
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"The download of the connectome {name!r} failed ({_cause(error)}). Fetch {source.url} "
            f"on another machine, and set {_FOLDER} to the folder that holds {source.file}."
        ) from error
    return Path(fetched)


def _cause(error: Exception) -> str:
    """Say in a few words why a download failed."""
    if (response := getattr(error, "response", None)) is not None:
        return f"HTTP {response.status_code}"
    if isinstance(error, OSError):
        return error.strerror or type(error).__name__
    return "its hash differs"


def _parse(path: Path, source: PublishedFile, context: ReadContext) -> ParsedNetwork:
    if source.without is None:
        return parse_file(path, context)[0]
    (table,) = sheets(load(path, context), context).values()
    column = table.rows[0].index("Type")
    kept = [at for at, row in enumerate(table.rows) if row[column] != source.without]
    return interpret(table.only(kept), replace(context, format="edges"))
