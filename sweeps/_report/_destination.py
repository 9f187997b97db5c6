"""Where a report goes. It replaces an earlier report, and no other file unless told to."""

import os
from pathlib import Path, PurePosixPath

from ...model import InputError
from ...model._internal import expanded
from ._table import HEADER

_MARK = '<meta name="generator" content="hodgesweep">'


def store_name(store: str | os.PathLike[str]) -> str:
    text = os.fspath(store)
    return PurePosixPath(text).name if "://" in text else Path(text).resolve().name


def page_path(store: str | os.PathLike[str], output: str | os.PathLike[str] | None) -> Path:
    """By default beside the store, or in the working folder for a store at a URL."""
    if output is not None:
        page = expanded(output)
        if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
            raise InputError(f"{page} cannot be the report. Name a file that ends in .html.")
        return page
    text = os.fspath(store).removeprefix("file://")
    folder = Path() if "://" in text else expanded(text).resolve().parent
    page = folder / f"{store_name(text).removesuffix('.zarr')}.html"
    if not _is_free(page, _MARK):
        raise InputError(f"{page} exists and is not a report. Name another page with --output.")
    return page


def table_path(page: Path) -> Path:
    """The study `worm.toml` may well read its network from `worm.csv`, which must survive."""
    for table in (page.with_suffix(".csv"), page.with_name(f"{page.stem}-transitions.csv")):
        if _is_free(table, HEADER):
            return table
    raise InputError(f"{table} exists and is not a report's. Name another page with --output.")


def _is_free(path: Path, mark: str) -> bool:
    if not path.is_file():
        return not path.exists()
    with path.open("rb") as file:
        return mark.encode() in file.read(512)
