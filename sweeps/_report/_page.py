"""A store as one self-contained HTML page."""

import base64
import itertools
import json
import math
import os
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from ...model import InputError
from ...model._internal import ORDER_PARAMETERS
from .._analysis._scaling import scaling
from .._analysis._selection import cells
from .._analysis._transitions import transitions
from .._spec._recipe import DIRECTIONS
from .._spec._results import Status
from .._spec._variables import CELL
from .._store._failures import by_error, failures
from .._store._open import open as open_store
from . import _destination, _pictures, _table

# Past these the page would be slow to write and to open. The CSV has every row.
_MOST_LABELS, _MOST_DIAGRAMS, _MOST_ROWS, _MOST_ERRORS = 24, 12, 1000, 50
_PROVENANCE = ("settings", "versions", "files")


def report(store: str | os.PathLike[str], output: str | os.PathLike[str] | None = None) -> Path:
    """Write a store's plots, transitions, failures and provenance as one page; give its path.

    The table of transitions is also written beside the page, as CSV.

    Parameters
    ----------
    store
        The store's path or URL. It may be partly filled, or still filling.
    output
        The page to write. By default it is named after the store and lies beside it.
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
    page = _destination.page_path(store, output)
    table = _destination.table_path(page)
    jumps = transitions(ds).compute()
    rows = _table.rows(ds, jumps)
    csv = _table.as_csv(rows)
    labels = list(dict.fromkeys(row["network"] for row in rows))
    html = _template().render(
        name=_destination.store_name(store),
        counts={status.name.lower(): int((ds["status"] == status).sum()) for status in Status},
        sigma=ds["sigma"].to_numpy().tolist(),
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
    """A selection that xarray saved may lack part of what a report shows."""
    held = {*ds.dims, *ds.data_vars}
    if "direction" in ds.dims:
        held.update(ds["direction"].to_numpy().tolist())
    for name in (*CELL, "sigma", "direction", *DIRECTIONS, *ORDER_PARAMETERS):
        if name not in held:
            raise InputError(f"{store} is a selection without {name!r}. Report the whole store.")


def _attribute(ds: xr.Dataset, name: str) -> Any:
    return json.loads(ds.attrs.get(name, "{}"))


def _section(ds: xr.Dataset, jumps: xr.Dataset, label: str) -> dict[str, Any]:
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


def _number(value: float, grid: list[float] | None = None) -> str:
    """Three figures. With the grid of σ, an infinite position is shown as beyond its end."""
    if math.isinf(value) and grid:
        return f"> {grid[-1]:g}" if value > 0 else f"< {grid[0]:g}"
    return f"{value:.3g}" if math.isfinite(value) else "–"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = _number
    return environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    )
