"""How a store's chains were made, and whether another study means the same by them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...model import InputError
from .._spec._plan import Definition, Plan
from .._spec._results import Result, versions
from ._manifest import Manifest

if TYPE_CHECKING:
    import xarray as xr

_MOST_DIFFERENCES = 20

_UNRECORDED = "Format 1 kept no versions for each chain. These are those of the store's last run."


def provenance(
    plan: Plan, folder: Path | None, before: Mapping[str, Any], *, computes: bool
) -> dict[str, Any]:
    """The store's attributes once it has taken in this plan, whose study file is in `folder`.

    A study that `computes` no chain leaves them as they were.
    """
    attributes = {"versions": versions(), "environments": [], **before}
    if before and "environments" not in before:
        attributes["environments"] = [before["versions"] | {"note": _UNRECORDED}]
    if not computes:
        return attributes
    networks = before.get("networks", {})
    added = {v.label: v.definition.values for v in plan.variants if v.label not in networks}
    studies = list(before.get("studies", []))
    if added:
        where = None if folder is None else str(folder.resolve())
        studies.append(
            {"labels": list(added), "study": plan.study, "folder": where, "versions": versions()}
        )
    attributes |= {
        "study": plan.study,
        "studies": studies,
        "networks": networks | added,
        "settings": plan.settings.values,
        "files": {**before.get("files", {}), **plan.files},
    }
    return dict(json.loads(json.dumps(attributes, default=dict)))


def credited(before: Mapping[str, Any], results: Sequence[Result]) -> dict[str, Any]:
    """The store's attributes once they list the versions that made each of these results."""
    attributes = {**before, "environments": list(before["environments"])}
    for result in results:
        if result.versions not in attributes["environments"]:
            attributes["environments"].append(result.versions)
    if results and before["versions"] not in (result.versions for result in results):
        attributes["versions"] = results[-1].versions
    return attributes


def refuse_changes(manifest: Manifest, plan: Plan, location: str) -> None:
    """Raise InputError if the plan gives anything in the store another meaning."""
    differences = list(_differences(manifest, plan))
    if not differences:
        return
    if (more := len(differences) - _MOST_DIFFERENCES) > 0:
        differences[_MOST_DIFFERENCES:] = [f"and {more} more"]
    raise InputError(
        f"the study differs from the one that filled {location}:\n  "
        + "\n  ".join(differences)
        + "\nUndo the change, or name another store with --store. "
        "A changed network or model can also take a new label."
    )


def _differences(manifest: Manifest, plan: Plan) -> Iterator[str]:
    stored, asked = manifest.layout.sigma, plan.sigma
    if stored != asked:
        first = next(((a, b) for a, b in zip(stored, asked, strict=False) if a != b), None)
        detail = f" (first {first[0]} against {first[1]})" if first else ""
        yield f"sigma: {_grid(stored)} in the store, {_grid(asked)} in the study{detail}"
    yield from _changed(manifest.provenance["settings"], plan.settings)
    labels: dict[str, list[str]] = {}
    for variant in plan.variants:
        if (definition := manifest.provenance["networks"].get(variant.label)) is not None:
            for change in _changed(definition, variant.definition):
                labels.setdefault(change, []).append(variant.label)
    for change, (label, *others) in labels.items():
        yield f"{change} (network {label!r}{f' and {len(others)} more' if others else ''})"


def _changed(stored: Mapping[str, Any], asked: Definition) -> Iterator[str]:
    for key, old, new in asked.differences(stored):
        name = f"{key} of the input" if key.endswith("sha256") else key
        yield f"{name}: {_brief(old)} in the store, {_brief(new)} in the study"


def _brief(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value)
    return text if len(text) <= 40 else text[:39] + "…"


def _grid(sigma: tuple[float, ...]) -> str:
    return f"{len(sigma)} values from {sigma[0]} to {sigma[-1]}"


def _first_run(ds: xr.Dataset, label: str) -> dict[str, Any]:
    if "studies" not in ds.attrs:
        raise InputError("this dataset has lost the store's attributes. Use sweeps.open(store).")
    for entry in json.loads(ds.attrs["studies"]):
        if label in entry["labels"]:
            return dict(entry)
    raise InputError(f"the store has no network {label!r}. Its labels are in `ds.network`.")


def study_of(ds: xr.Dataset, label: str) -> dict[str, Any]:
    """The keys of the study that first ran this label."""
    return dict(_first_run(ds, label)["study"])


def folder_of(ds: xr.Dataset, label: str) -> Path | None:
    """The folder of that study's file, or None if it had no file."""
    folder = _first_run(ds, label)["folder"]
    return None if folder is None else Path(folder)
