"""Read what a store's labels mean, from its manifest or from the attributes of its dataset."""

from __future__ import annotations

import functools
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...model._internal import FAMILY_OF
from .._spec._definition import Definition
from .._study._model_table import FREQUENCIES, Sampled
from .._study._sigma_table import Sigma
from .._study._validation import defaults_in

if TYPE_CHECKING:
    import xarray as xr


def attribute(ds: xr.Dataset, name: str) -> Any:
    """Read one of a store's attributes, which hold JSON. It is {} if the dataset has lost it."""
    return json.loads(ds.attrs.get(name, "{}"))


def definitions_of(ds: xr.Dataset) -> dict[str, Definition]:
    """The definition of each label of a dataset. There are none if it has lost its attributes."""
    return definitions_in({name: attribute(ds, name) for name in ("networks", "settings")})


def definitions_in(provenance: Mapping[str, Any]) -> dict[str, Definition]:
    """The definition of each label in a manifest's provenance."""
    # Format 1 kept the keys of [sigma] only once, for all labels.
    settings = provenance.get("settings", {})
    shared = {k: v for k, v in settings.items() if k.startswith("sigma.") and k != "sigma.dwell"}
    return {
        label: Definition(shared | own, _defaults(own.get("model.name")))
        for label, own in provenance.get("networks", {}).items()
    }


def measures_in(entries: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The values that define each measure, from the attribute or the provenance `measures`."""
    return {name: entry["definition"] for name, entry in entries.items()}


@functools.cache
def _defaults(model_name: str | None) -> dict[str, Any]:
    """Give the meaning of the keys that the definitions of an older release lack."""
    family = FAMILY_OF.get(model_name or "")
    keys = family.defaults() if family else {}
    keys |= {f"{of}.{k}": v for of in FREQUENCIES for k, v in defaults_in(Sampled).items()}
    return {f"model.{key}": value for key, value in keys.items()} | Sigma().settings()
