"""Whether a study means the same by a store's labels as the studies that filled it."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from .._spec._plan import Definition, Plan, Variant
from .._spec._results import Status
from ._chunks import Chunks
from ._manifest import Manifest
from ._provenance import definitions

_MOST_DIFFERENCES = 20


def adopted(manifest: Manifest, plan: Plan) -> Manifest:
    """Give stored labels the plan's names for them, where only the mention of `dwell` differs.

    So `ngf` becomes `ngf[dwell=10]` when a study lists a second dwell, and keeps its chains.
    """
    stored, asked = definitions(manifest.provenance), {variant.label for variant in plan.variants}
    unasked = {
        (without_dwell(old), stored[old].get("dwell")): old for old in stored if old not in asked
    }
    names = {}
    for variant in plan.variants:
        old = unasked.get((without_dwell(variant.label), variant.recipe.protocol.dwell))
        if (
            old
            and variant.label not in stored
            and not any(_changes(manifest, old, stored, variant))
        ):
            names[old] = variant.label
    if not names:
        return manifest
    layout = replace(
        manifest.layout, networks=tuple(names.get(n, n) for n in manifest.layout.networks)
    )
    return replace(
        manifest,
        layout=layout,
        coordinates={names.get(n, n): row for n, row in manifest.coordinates.items()},
        provenance={
            **manifest.provenance,
            "networks": {names.get(n, n): stored[n] for n in stored},
        },
    )


def without_dwell(label: str) -> str:
    """A label without its dwell."""
    return re.sub(r"\[dwell=[^,\]]*\]$|,dwell=[^,\]]*|(?<=\[)dwell=[^,\]]*,", "", label)


def refuse_changes(manifest: Manifest, plan: Plan, location: str) -> None:
    """Raise InputError if the plan gives anything in the store another meaning."""
    stored = definitions(manifest.provenance)
    recorded = {k: v for k, v in manifest.provenance["settings"].items() if k.startswith("record.")}
    labels: dict[str, list[str]] = {}
    for variant in plan.variants:
        if variant.label in stored:
            for change in _changes(manifest, variant.label, stored, variant):
                labels.setdefault(change, []).append(variant.label)
    differences = list(_changed(recorded, plan.settings)) + [
        f"{change} (network {label!r}{f' and {len(others)} more' if others else ''})"
        for change, (label, *others) in labels.items()
    ]
    if not differences:
        return
    if (more := len(differences) - _MOST_DIFFERENCES) > 0:
        differences[_MOST_DIFFERENCES:] = [f"and {more} more"]
    raise InputError(
        f"the study differs from the one that filled {location}:\n  "
        + "\n  ".join(differences)
        + "\nUndo the change, or name another store with --store. "
        "A changed network, model or [sigma] can also take a new label."
        + "".join({f"\n{advice}" for advice in _advice(manifest, stored, plan)})
    )


def refuse_other_readings(chunks: Chunks, status: NDArray[np.int8], plan: Plan) -> None:
    """Raise InputError if a label's file now gives another network than its stored chains ran on.

    The file's hash cannot show this: a release may have corrected how the same bytes are read.
    """
    files = {v.label: K for v in plan.variants if (K := v.recipe.network.fixed) is not None}
    for at, label in enumerate(chunks.layout.networks):
        if label in files and len(done := np.argwhere(status[at] == Status.DONE)):
            first, now = np.array([[at, *done[0]]]), (files[label].nodes, files[label].count(1))
            facts = (chunks.layout.results[name] for name in ("nodes", "links"))
            if (then := tuple(int(chunks.read(fact, first)[0]) for fact in facts)) != now:
                raise InputError(
                    f"The stored chains of {label!r} ran on {then[0]:,} nodes and {then[1]:,} "
                    f"links, but its file now reads as {now[0]:,} and {now[1]:,}. See `hodgesweep "
                    "inspect` for how it is read, and give it a new label or store."
                )


def _changes(
    manifest: Manifest, label: str, stored: Mapping[str, Any], variant: Variant
) -> Iterator[str]:
    before, protocol = manifest.layout.grid(label), variant.recipe.protocol
    now = protocol.sigma
    if before != (now[: len(before)] if protocol.turns else now):
        first = next(((a, b) for a, b in zip(before, now, strict=False) if a != b), None)
        detail = f" (first {first[0]} against {first[1]})" if first else ""
        yield f"sigma: {_grid(before)} in the store, {_grid(now)} in the study{detail}"
    yield from _changed(stored[label], variant.definition)


def _advice(manifest: Manifest, stored: Mapping[str, Any], plan: Plan) -> Iterator[str]:
    """Say why a grid's end cannot move as the plan wants."""
    for variant in plan.variants:
        if variant.label in stored:
            before, now = manifest.layout.grid(variant.label), variant.recipe.protocol.sigma
            turns = stored[variant.label].get("sigma.turn") == "jump"
            if not turns and now[-1] > before[-1]:
                yield (
                    "A whole grid cannot be extended, since every chain's way down would change. "
                    'In a new store or label, set turn = "jump": its stop can be raised later.'
                )
            elif turns and now[-1] < before[-1]:
                yield 'With turn = "jump", stop can be raised but not lowered.'


def _changed(stored: Mapping[str, Any], asked: Definition) -> Iterator[str]:
    for key, old, new in asked.differences(stored):
        name = f"{key} of the input" if key.endswith("sha256") else key
        yield f"{name}: {_brief(old)} in the store, {_brief(new)} in the study"


def _brief(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value)
    return text if len(text) <= 40 else text[:39] + "…"


def _grid(sigma: tuple[float, ...]) -> str:
    return f"{len(sigma)} values from {sigma[0]} to {sigma[-1]}"
