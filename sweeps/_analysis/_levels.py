"""Check that a measure looks like an order parameter before the rules for jumps are applied to it.

Those rules have fixed levels. They take a variable to lie between 0 and 1, and to rise with σ from
below `COHERENT` to above it. An order parameter is trusted to do so, and is not read here.
"""

import warnings

import numpy as np
import xarray as xr

from ...model import InputWarning
from ...model._internal import Floats
from ._evidence import APART
from ._holds import PackedBranches
from ._roles import unbounded_name
from ._selection import order_parameter, reduce_lazily, with_dims

# A branch above this is synchronised.
COHERENT = 0.5
# How far beyond 0 and 1 the error of the integration may take a value.
_SLACK = 1e-3

REMEDY = (
    "Leave out the variable and pass the whole Dataset, to go by the order parameter. "
    "Or rescale the measure, so that it is near 0 for incoherence and near 1 for synchrony."
)


def doubt_about_levels(ds: xr.Dataset, variable: str | None) -> str:
    """Say why the rules for jumps do not fit the variable to analyse, or give "" if they do."""
    if (name := unbounded_name(ds, variable)) is None:
        return ""
    values = with_dims(order_parameter(ds, name), "seed")
    found = reduce_lazily(_extremes, "sigma", values, output_dtypes=[float, float, bool])
    branches = xr.Dataset(dict(zip(("least", "most", "falls"), found, strict=True))).compute()
    if not branches["least"].count():
        return ""
    least, most = float(branches["least"].min()), float(branches["most"].max())
    if least < -_SLACK or most > 1 + _SLACK:
        fault = f"ranges from {least:.3g} to {most:.3g}"
    elif (2 * branches["falls"].sum("seed") > branches["least"].count("seed")).any():
        fault = "falls as σ grows"
    elif not least <= COHERENT < most:
        fault = f"stays between {least:.3g} and {most:.3g}"
    else:
        return ""
    return (
        f"{name} {fault}, but jumps and loops are judged as for an order parameter, which lies "
        f"between 0 and 1 and rises through {COHERENT} as the phases synchronise."
    )


def warn_of_levels(ds: xr.Dataset, variable: str | None) -> str:
    """Warn the caller of a public function of any `doubt_about_levels`, and give that doubt."""
    if doubt := doubt_about_levels(ds, variable):
        warnings.warn(f"{doubt} Do not trust the result. {REMEDY}", InputWarning, stacklevel=3)
    return doubt


def _extremes(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Give each branch's least and greatest value, and whether it falls. σ is on the last axis."""
    held = PackedBranches.of(values, np.arange(values.shape[-1], dtype=float)).values
    first, last, most = held[..., 0], held[..., -1], held.max(axis=-1)
    falls = (most > last + APART) | ((first > COHERENT) & (last <= COHERENT))
    return held.min(axis=-1), most, falls
