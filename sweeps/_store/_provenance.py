"""How a store's chains were made."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...model import InputError
from ...model._internal import Own
from .._spec._definition import CONTENT
from .._spec._plan import Plan, Variant
from .._spec._results import Result, versions
from ._definitions import attribute, definitions_in

if TYPE_CHECKING:
    import xarray as xr

_UNRECORDED = "Format 1 kept no versions for each chain. These are those of the store's last run."


def sources_of(variant: Variant) -> dict[str, str]:
    """The text of each of a label's functions, or the size of its file's network, by its hash."""
    contents = variant.definition.contents.items()
    sources = {sha256: variant.hashed[key].text for key, sha256 in contents}
    for values, hashed, _ in variant.measures.values():
        if hashed is not None:
            sources[values[CONTENT]] = hashed.text
    return sources


def _agreed(networks: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The keys of [sigma] that all labels share."""
    first, *others = networks.values()
    agreed = {
        key: value for key, value in first.items() if all(o.get(key) == value for o in others)
    }
    is_listed = "dwell" not in agreed or any("dwell=" in label for label in networks)
    shared = {key: value for key, value in agreed.items() if key.startswith("sigma.")}
    return {"sigma.dwell": "a list" if is_listed else agreed["dwell"], **shared}


def _leaders(plan: Plan) -> dict[str, str]:
    """The main order parameter of each label that has equations of the user's own.

    A variable's role cannot tell this, if the variable leads for one label and not for another.
    """
    return {
        variant.label: variant.recipe.model.order_parameters[0].name
        for variant in plan.variants
        if isinstance(variant.recipe.model, Own)
    }


def _measures(plan: Plan, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The `definition` of each measure, and the `labels` for which any study has asked for it."""
    definitions = {name: entry["definition"] for name, entry in stored.items()}
    labels = {name: dict.fromkeys(entry["labels"]) for name, entry in stored.items()}
    for variant in plan.variants:
        for name, measure in variant.measures.items():
            definitions.setdefault(name, measure.values)
            labels.setdefault(name, {})[variant.label] = None
    return {name: {"definition": definitions[name], "labels": [*labels[name]]} for name in labels}


def provenance(
    plan: Plan, folder: Path | None, before: Mapping[str, Any], new: list[str], *, computes: bool
) -> dict[str, Any]:
    """The store's attributes once it has taken in this plan, whose study file is in `folder`.

    `new` has the labels that it adds, renames, gives a higher ceiling or has a change accepted for.
    A study that has none and `computes` no chain leaves the attributes as they were.
    """
    attributes: dict[str, Any] = {"versions": versions(), "environments": []}
    attributes |= {"sources": {}, "accepted_changes": [], **before}
    attributes["leaders"] = {**before.get("leaders", {}), **_leaders(plan)}
    if before and "environments" not in before:
        attributes["environments"] = [before["versions"] | {"note": _UNRECORDED}]
    attributes["measures"] = _measures(plan, before.get("measures", {}))
    if not computes and not new:
        return attributes
    networks = {label: stored.values for label, stored in definitions_in(before).items()}
    sources = dict(before.get("sources", {}))
    for variant in plan.variants:
        networks.setdefault(variant.label, variant.definition.values)
        for sha256, text in sources_of(variant).items():
            sources.setdefault(sha256, text)
    stored = before.get("settings", {})
    recorded = {key: max(value, stored.get(key, value)) for key, value in plan.settings.items()}
    studies = list(before.get("studies", []))
    if new:
        where = None if folder is None else str(folder.resolve())
        studies.append(
            {"labels": new, "study": plan.study, "folder": where, "versions": versions()}
        )
    attributes |= {
        "study": plan.study,
        "studies": studies,
        "networks": networks,
        "settings": {**_agreed(networks), **recorded},
        "sources": sources,
        "files": {**before.get("files", {}), **plan.files},
    }
    return dict(json.loads(json.dumps(attributes, default=dict)))


def environment_of(result: Result, attributes: Mapping[str, Any]) -> Mapping[str, Any]:
    """The entry of `environments` for a result that comes into a store with these attributes."""
    accepted = len(attributes["accepted_changes"])
    return {**result.versions, "accepted_changes": accepted} if accepted else result.versions


def credited(before: Mapping[str, Any], results: Sequence[Result]) -> dict[str, Any]:
    """The store's attributes once they list the versions that made each of these results."""
    attributes = {**before, "environments": list(before["environments"])}
    for result in results:
        if (environment := environment_of(result, before)) not in attributes["environments"]:
            attributes["environments"].append(environment)
    if results and before["versions"] not in (result.versions for result in results):
        attributes["versions"] = results[-1].versions
    return attributes


def _entry(ds: xr.Dataset, label: str) -> dict[str, Any]:
    if "studies" not in ds.attrs:
        raise InputError("this dataset has lost the store's attributes. Use sweeps.open(store).")
    for entry in reversed(attribute(ds, "studies")):
        if label in entry["labels"]:
            return dict(entry)
    raise InputError(f"the store has no network {label!r}. Its labels are in `ds.network`.")


def study_of(ds: xr.Dataset, label: str) -> dict[str, Any]:
    """The keys of the study that added this label, or that last changed it."""
    return dict(_entry(ds, label)["study"])


def folder_of(ds: xr.Dataset, label: str) -> Path | None:
    """The folder of that study's file, or None if it had no file."""
    folder = _entry(ds, label)["folder"]
    return None if folder is None else Path(folder)
