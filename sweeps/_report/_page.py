"""Write a store as one self-contained HTML page.

A report replaces an earlier report, and no other file unless `output` names it.
"""

import base64
import itertools
import json
import math
import os
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import Any

import jinja2
import xarray as xr

from ...model import InputError
from ...model._internal import expanded
from .._analysis._scaling import REACH_HIGHER, scaling
from .._analysis._selection import STORE_DIMS, cells, chosen_names, order_parameters
from .._analysis._transitions import transitions
from .._spec._recipe import DIRECTIONS
from .._spec._results import Status
from .._store._failures import by_error, failures
from .._store._open import open as open_store
from . import _pictures, _reach, _table

# Past these the page would be slow to write and to open. The CSV has every row.
_MOST_LABELS, _MOST_DIAGRAMS, _MOST_ROWS, _MOST_ERRORS = 24, 12, 1000, 50
_PROVENANCE = ("settings", "versions", "files")
# A page that starts with this is an earlier report.
_MARK = '<meta name="generator" content="hodgesweep">'


def report(store: str | os.PathLike[str], output: str | os.PathLike[str] | None = None) -> Path:
    """Write a store's plots, transitions, failures and provenance as one HTML page.

    The table of transitions is also written beside the page, as CSV.

    Parameters
    ----------
    store
        The store's path or URL. It may be partly filled, or still filling.
    output
        The page to write. By default it is named after the store and lies beside it, or in the
        working folder for a store at a URL.

    Returns
    -------
    Path
        The page that was written.
    """
    return write(store, output)[0]


def write(
    store: str | os.PathLike[str], output: str | os.PathLike[str] | None
) -> tuple[Path, Path]:
    """Write the page and the CSV, and give their paths."""
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"report takes the path of a store, not a {type(store).__name__}.")
    ds = open_store(store)
    _refuse_incomplete(ds, store)
    page = _page_path(store, output)
    table = _table_path(page)
    jumps = transitions(ds).compute()
    rows = _table.rows(ds, jumps)
    csv = _table.as_csv(rows)
    labels = list(dict.fromkeys(row["network"] for row in rows))
    html = _template().render(
        name=_as_local(store).name,
        counts={status.name.lower(): int((ds["status"] == status).sum()) for status in Status},
        sigma=ds["sigma"].to_numpy().tolist(),
        held=_reach.held_range(jumps),
        cut_off=_reach.cut_off(ds, jumps),
        most_ensembles=_MOST_LABELS,
        reach_higher=REACH_HIGHER,
        jump_variables=chosen_names(ds),
        rows=rows[:_MOST_ROWS],
        row_count=len(rows),
        csv_name=table.name,
        csv=base64.b64encode(csv).decode(),
        sections=[_section(ds, jumps, label) for label in labels[:_MOST_LABELS]],
        label_count=len(labels),
        diagrams=list(itertools.islice(_pictures.of_grids(ds), _MOST_DIAGRAMS)),
        errors=list(by_error(failures(store)).items()),
        most_errors=_MOST_ERRORS,
        study=json.dumps(_attribute(ds, "study"), indent=2, ensure_ascii=False),
        provenance={name: _attribute(ds, name) for name in _PROVENANCE},
    )
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(html, encoding="utf-8", errors="replace")
    table.write_bytes(csv)
    return page, table


def _refuse_incomplete(ds: xr.Dataset, store: str | os.PathLike[str]) -> None:
    """Refuse a selection, saved with xarray, that lacks something a report cannot do without."""
    held = [*ds.dims, *(ds["direction"].to_numpy() if "direction" in ds.dims else ())]
    lacking = [repr(name) for name in (*STORE_DIMS, *DIRECTIONS) if name not in held]
    if lacking or not order_parameters(ds):
        what = lacking[0] if lacking else "an order parameter"
        raise InputError(f"{store} is a selection without {what}. Report the whole store.")


def _as_local(store: str | os.PathLike[str]) -> Path:
    """Give the store's full path. For a URL, give its last part, as if in the working folder."""
    text = os.fspath(store).removeprefix("file://")
    return Path(PurePosixPath(text).name) if "://" in text else expanded(text).resolve()


def _page_path(store: str | os.PathLike[str], output: str | os.PathLike[str] | None) -> Path:
    """Choose the page: `output`, or one beside the store, or in the working folder for a URL."""
    if output is not None:
        page = expanded(output)
        if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
            raise InputError(f"{page} cannot be the report. Name a file that ends in .html.")
        return page
    local = _as_local(store)
    page = local.parent / f"{local.name.removesuffix('.zarr')}.html"
    if not _is_free(page, _MARK):
        raise InputError(f"{page} exists and is not a report. Name another page with --output.")
    return page


def _table_path(page: Path) -> Path:
    """Choose the CSV file beside the page, without replacing one that is not a report's.

    The study `worm.toml` may well read its network from `worm.csv`, which must survive.
    """
    for table in (page.with_suffix(".csv"), page.with_name(f"{page.stem}-transitions.csv")):
        if _is_free(table, _table.HEADER):
            return table
    raise InputError(f"{table} exists and is not a report's. Name another page with --output.")


def _is_free(path: Path, mark: str) -> bool:
    """Tell whether `path` may be written: it is new, or its start holds the mark of a report."""
    if not path.is_file():
        return not path.exists()
    with path.open("rb") as file:
        return mark.encode() in file.read(512)


def _attribute(ds: xr.Dataset, name: str) -> Any:
    """Read one of the store's attributes, which hold JSON."""
    return json.loads(ds.attrs.get(name, "{}"))


def _section(ds: xr.Dataset, jumps: xr.Dataset, label: str) -> dict[str, Any]:
    """Gather what the page shows of one label."""
    ds, jumps = ds.sel(network=label), jumps.sel(network=label)
    fits = scaling(jumps)
    return {
        "label": label,
        "definition": _attribute(ds, "networks").get(label, {}),
        "pictures": list(_pictures.of_label(ds, jumps, fits)),
        "fits": [
            {name: fit[name].to_numpy().tolist() for name in fit.variables}
            for fit in cells(fits, ("N", "bound"))
            if fit["diverging_exponent"].notnull()
        ],
    }


def _number(value: float, row: dict[str, Any] | None = None) -> str:
    """Write a number with three digits. Given its row of the table, write ±inf as beyond its σ."""
    if math.isinf(value) and row:
        return f"> {row['sigma_max']:g}" if value > 0 else f"< {row['sigma_min']:g}"
    return f"{value:.3g}" if math.isfinite(value) else "–"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = _number
    return environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    )
