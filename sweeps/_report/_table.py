"""Make the table of transitions, with a row for each label, size and direction."""

import csv
import io
import math
from typing import Any

import xarray as xr

from .._analysis._hysteresis import forward_less_backward, hysteresis
from .._analysis._jump_statistics import jump_statistics
from .._analysis._transitions import MISSING

COLUMNS = (
    "network",
    "N",
    "direction",
    "chains",
    "jumped",
    "smooth",
    "incoherent",
    "synchronised",
    "sigma_c_median",
    "sigma_c_q25",
    "sigma_c_q75",
    "sigma_c_mean",
    "sigma_c_std",
    "jump_mean",
    "loop_width",
    "loop_area",
    "loops_not_closed",
)
# The table of every release starts with this.
HEADER = ",".join(COLUMNS[: COLUMNS.index("loop_area") + 1])

# A spreadsheet runs a cell that starts with one of these, quoted or not.
_FORMULA_STARTS = ("=", "+", "-", "@")


def rows(ds: xr.Dataset, jumps: xr.Dataset) -> list[dict[str, Any]]:
    """Give a row for each ensemble that has a finished chain. A jump beyond the grid is ±inf.

    Besides the `COLUMNS`, a row has the `sigma_min` and `sigma_max` that such a jump lies beyond.
    """
    table = jump_statistics(jumps).reset_coords(drop=True)
    quartiles = table["sigma_c_quantile"]
    loops = hysteresis(ds, jumps=jumps).reset_coords(drop=True).compute()
    both = (jumps["outcome"] != MISSING).all("direction").reset_coords(drop=True)
    not_closed = (both & ~loops["closed"]).sum("seed")
    table = table.drop_dims("quantile").assign(
        sigma_c_q25=quartiles.sel(quantile=0.25, drop=True),
        sigma_c_q75=quartiles.sel(quantile=0.75, drop=True),
        # The median of the chains' own widths would leave out the widest loops, which are open.
        loop_width=forward_less_backward(table["sigma_c_median"]),
        # So would a mean over the loops that are closed.
        loop_area=loops["area"].mean("seed").where(not_closed == 0),
        loops_not_closed=not_closed,
    )
    frame = table.to_dataframe(COLUMNS[:3]).reset_index()
    return list(
        frame.loc[frame["chains"] > 0, [*COLUMNS, "sigma_min", "sigma_max"]].to_dict("records")
    )


def as_csv(table: list[dict[str, Any]]) -> bytes:
    """Write the rows as CSV. A figure that is NaN or lies beyond the grid is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows([COLUMNS, *([_cell(row[key]) for key in COLUMNS] for row in table)])
    # Excel takes a file for UTF-8 only by its byte-order mark.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _cell(value: Any) -> str:
    """Write one cell, with a quote before text that a spreadsheet would take for a formula."""
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else ""
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
