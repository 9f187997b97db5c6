"""Tell how slowly each label was swept, from what the store says of it.

A dwell means nothing by itself: phases spread out in a time of 1 / (the spread of their
frequencies), and a state relaxes in a few such times. So a hold's length is measured in those.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._spec._definition import Definition
from .._store._definitions import definitions_of

# What a selection is taken to have been run with if it does not say: a study's defaults.
_USUAL_DWELL, _USUAL_SPREAD = 10.0, 1.0


@dataclass(frozen=True)
class Pace:
    """How a label was swept. What the store does not say is None."""

    # Equal for labels that differ only in their protocol, and so have the same transition.
    system: str
    dwell: float | None
    spread: float | None

    @property
    def is_known(self) -> bool:
        """Whether `hold` rests on no assumption."""
        return self.dwell is not None and self.spread is not None

    @property
    def hold(self) -> float:
        """The length of a hold, in units of the time in which the phases spread out."""
        return (self.dwell or _USUAL_DWELL) * (self.spread or _USUAL_SPREAD)


def paces(ds: xr.Dataset) -> xr.DataArray:
    """Give the `Pace` of each label of a store whose grid is hidden."""
    definitions = definitions_of(ds)
    labels = next((ds[name] for name in ("label", "network") if name in ds.coords), None)
    if labels is None:
        return xr.DataArray(Pace("", None, None))

    def pace(label: object, dwell: float) -> Pace:
        if definition := definitions.get(str(label)):
            return _of(definition)
        return Pace(_without_dwell(str(label)), dwell or None, None)

    dwells = ds.coords.get("grid:dwell", xr.DataArray(0.0)).fillna(0)
    arguments = (values.reset_coords(drop=True).astype(object) for values in (labels, dwells))
    found: xr.DataArray = xr.apply_ufunc(np.frompyfunc(pace, 2, 1), *arguments, keep_attrs=False)
    return found


def hold_lengths(ds: xr.Dataset) -> xr.DataArray:
    """Give `Pace.hold` of each label of a store whose grid is hidden."""
    found = paces(ds)
    return found.copy(data=np.vectorize(lambda pace: pace.hold, otypes=[float])(found.to_numpy()))


def _without_dwell(label: str) -> str:
    return re.sub(r"\[dwell=[^,\]]*\]$|,dwell=[^,\]]*|(?<=\[)dwell=[^,\]]*,", "", label)


def _of(definition: Definition) -> Pace:
    system = definition.system
    signals = [k.removesuffix("distribution") for k in system if k.endswith("ies.distribution")]
    spreads = [_spread(system, prefix) for prefix in signals]
    # The slowest signal sets the time. Frequencies that are all equal set none.
    spread = min(spreads, default=0.0) or None
    return Pace(json.dumps(system, sort_keys=True), definition.dwell, spread)


def _spread(definition: Mapping[str, Any], prefix: str) -> float:
    """Give the width of one signal's frequencies, or 0 if the definition does not show it."""
    key, factor = {
        "gaussian": ("std", 1.0),
        "bimodal": ("std", 1.0),
        "lorentzian": ("half_width", 1.0),
        "uniform": ("half_width", 3**-0.5),
    }.get(definition[f"{prefix}distribution"], ("", 0.0))
    return factor and factor * float(definition.get(prefix + key, 0))
