"""Say of each label which model it is, what kind of transition it has, and what to run next."""

from typing import Any

import xarray as xr

from .._analysis._classify import classify
from .._plots._panels import present
from .._spec._definition import Definition
from .._spec._results import Status
from .._store._definitions import definitions_of


def summaries(ds: xr.Dataset) -> list[dict[str, Any]]:
    """Give the opening of the report: an entry for each label."""
    definitions = definitions_of(ds)
    kinds = classify(ds).compute()
    done = (ds["status"] == Status.DONE).sum("seed").compute()
    entries = []
    for label in ds["network"].to_numpy().tolist():
        definition, chains = definitions.get(label, Definition()), done.sel(network=label)
        kind = kinds.sel(network=label)
        entries.append(
            {
                "label": label,
                "definition": definition.values,
                "model": definition.model_name,
                "settings": _settings(definition),
                "sizes": present(chains.where(chains > 0), "N"),
                "chains": int(chains.sum()),
                **{name: kind[name].item() for name in ("verdict", "reason", "next_run")},
            }
        )
    return entries


def _settings(definition: Definition) -> list[str]:
    """Spell the model's keys that are not at their defaults, with those of one table together.

    For example: `node frequencies: distribution gaussian, mean 0, std 1`.
    """
    tables: dict[str, list[str]] = {}
    for path, value in definition.model_keys.items():
        key, _, inner = path.partition(".")
        if inner or definition.defaults.get(f"model.{key}", ...) != value:
            shown = f"{value:g}" if isinstance(value, float) else str(value)
            tables.setdefault(key, []).append(f"{inner} {shown}".strip())
    return [f"{key.replace('_', ' ')}: {', '.join(values)}" for key, values in tables.items()]
