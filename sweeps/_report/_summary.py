"""Say of each label which model it is, what kind of transition it has, and what to run next."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ...model._internal import FAMILY_OF
from .._analysis._classify import classify
from .._plots._panels import present
from .._spec._results import Status


def summaries(ds: xr.Dataset) -> list[dict[str, Any]]:
    """Give the opening of the report: an entry for each label."""
    definitions = json.loads(ds.attrs.get("networks", "{}"))
    kinds = classify(ds).compute()
    done = (ds["status"] == Status.DONE).sum("seed").compute()
    entries = []
    for label in ds["network"].to_numpy().tolist():
        definition, chains = definitions.get(label, {}), done.sel(network=label)
        kind = kinds.sel(network=label)
        entries.append(
            {
                "label": label,
                "definition": definition,
                "model": definition.get("model.name"),
                "settings": _settings(definition),
                "sizes": present(chains.where(chains > 0), "N"),
                "chains": int(chains.sum()),
                **{name: kind[name].item() for name in ("verdict", "reason", "next_run")},
            }
        )
    return entries


def _settings(definition: Mapping[str, Any]) -> list[str]:
    """Spell the model's keys that are not at their defaults, with those of one table together.

    For example: `node frequencies: distribution gaussian, mean 0, std 1`.
    """
    family = FAMILY_OF.get(definition.get("model.name", ""))
    defaults = family.defaults() if family else {}
    tables: dict[str, list[str]] = {}
    for path, value in definition.items():
        section, _, rest = path.partition(".")
        key, _, inner = rest.partition(".")
        if section == "model" and key != "name" and (inner or defaults.get(key, ...) != value):
            shown = f"{value:g}" if isinstance(value, float) else str(value)
            tables.setdefault(key, []).append(f"{inner} {shown}".strip())
    return [f"{key.replace('_', ' ')}: {', '.join(values)}" for key, values in tables.items()]
