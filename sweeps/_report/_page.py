"""Write results as one self-contained HTML page.

A report replaces an earlier report, and no other file unless `output` names it.
"""

import base64
import json
import math
import os
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from ...model import InputError
from ...model._internal import expanded
from .._analysis._roles import chosen_names, leaders
from .._analysis._scaling import REACH_HIGHER, scaling
from .._analysis._selection import cells
from .._analysis._transitions import transitions
from .._plots._scaling import findings
from .._spec._results import Status
from .._store._definitions import attribute
from .._store._failures import by_error
from . import _pictures, _reach, _table
from ._subject import Reported, Subject
from ._summary import summaries

# Past these the page would be slow to write and to open. The CSV has every row.
_MOST_LABELS, _MOST_DIAGRAMS, _MOST_ROWS, _MOST_ERRORS = 24, 12, 1000, 50
_PROVENANCE = ("settings", "versions", "files")
# A page that starts with this is an earlier report.
_MARK = '<meta name="generator" content="hodgesweep">'


def report(store: Reported, output: str | os.PathLike[str] | None = None) -> Path:
    """Write one HTML page: each label's model, verdict and next run, then plots and tables.

    The table of transitions is also written beside the page, as CSV.

    Parameters
    ----------
    store
        A store's path or URL, a list of them, or a dataset or any selection of one. A store may be
        partly filled, or still filling.
    output
        The page to write. By default it is named after the store and lies beside it, or in the
        working folder for a store at a URL. For a list or a dataset it is `report.html` there.

    Returns
    -------
    Path
        The page that was written.
    """
    return write(store, output)[0]


def write(store: Reported, output: str | os.PathLike[str] | None) -> tuple[Path, Path]:
    """Write the page and the CSV, and give their paths."""
    subject = Subject.of(store)
    ds, page = subject.ds, _page_path(subject.page, output)
    table = _table_path(page)
    jumps = transitions(ds).compute()
    rows = _table.rows(ds, jumps)
    csv = _table.as_csv(rows)
    labels = list(dict.fromkeys(row["network"] for row in rows))
    html = _template().render(
        name=subject.title,
        summaries=summaries(ds),
        counts={status.name.lower(): int((ds["status"] == status).sum()) for status in Status},
        sigma=ds["sigma"].to_numpy().tolist(),
        held=_reach.held_range(jumps),
        cut_off=_reach.cut_off(ds, jumps),
        most_labels=_MOST_LABELS,
        reach_higher=REACH_HIGHER,
        jump_variables=_jump_variables(ds),
        arrays=subject.arrays,
        rows=rows[:_MOST_ROWS],
        row_count=len(rows),
        csv_name=table.name,
        csv=base64.b64encode(csv).decode(),
        sections=[_section(ds, jumps, label) for label in labels[:_MOST_LABELS]],
        label_count=len(labels),
        diagrams=_pictures.of_grids(ds, _MOST_DIAGRAMS),
        errors=list(by_error(subject.failed).items()),
        most_errors=_MOST_ERRORS,
        study=json.dumps(attribute(ds, "study"), indent=2, ensure_ascii=False),
        provenance={name: attribute(ds, name) for name in _PROVENANCE},
    )
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(html, encoding="utf-8", errors="replace")
    table.write_bytes(csv)
    return page, table


def _page_path(default: Path, output: str | os.PathLike[str] | None) -> Path:
    """Choose the page: `output`, or else the default if that replaces nothing but a report."""
    if output is not None:
        page = expanded(output)
        if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
            raise InputError(f"{page} cannot be the report. Name a file that ends in .html.")
        return page
    if not _is_free(default, _MARK):
        raise InputError(f"{default} exists and is not a report. Name another page with --output.")
    return default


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


def _section(ds: xr.Dataset, jumps: xr.Dataset, label: str) -> dict[str, Any]:
    """Gather what the page shows of one label."""
    ds, jumps = ds.sel(network=label), jumps.sel(network=label)
    fits = scaling(jumps)
    return {
        "label": label,
        "definition": attribute(ds, "networks").get(label, {}),
        "pictures": _pictures.of_label(ds, jumps, fits),
        "fits": [
            {name: fit[name].item() for name in ("direction", "verdict", "reason")}
            | {"findings": findings(fit)}
            for fit in cells(fits, ("N", "bound"))
            if findings(fit)
        ],
    }


def _jump_variables(ds: xr.Dataset) -> dict[str, Any]:
    """Name the `usual` variables whose jumps are tabled, and the labels that have their `own`."""
    leader = leaders(ds).broadcast_like(ds["network"]).to_numpy()
    own: dict[str, list[str]] = {}
    for label, name in zip(ds["network"].to_numpy().tolist(), leader.tolist(), strict=True):
        if name:
            own.setdefault(name, []).append(label)
    if not own:
        return {"usual": chosen_names(ds), "own": {}}
    if (leader != "").all():
        return {"usual": [], "own": own}
    others = ds.isel(network=leader == "")
    return {"usual": [n for n in chosen_names(others) if others[n].notnull().any()], "own": own}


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
