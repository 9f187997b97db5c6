"""Whether a study means the same by a store's labels as the studies that filled it."""

import difflib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from .._spec._definition import CONTENT, OLD_HASH, Definition, Difference, Hashed, MeasureDefinition
from .._spec._plan import Plan, Variant
from .._spec._results import Status
from ._chunks import Chunks
from ._definitions import definitions_in, measures_in
from ._manifest import Manifest
from ._provenance import sources_of
from ._seals import read_fact

_MOST_DIFFERENCES = 20
_MOST_LINES_OF_A_DIFF = 40

_OF_LABELS = "A changed network, model or [sigma] can also take a new label."
_OF_MEASURES = 'A changed measure can also be recorded beside the old one: give it name = "other".'
_OF_HARMLESS = "If that changes no result, --accept-changes goes on with this store."


def fitted(manifest: Manifest, plan: Plan, location: str, *, accept: bool) -> Manifest:
    """The manifest under the plan's names and hashes. A plan that does not fit it is refused.

    With `accept`, a change is let through if it may be harmless: see `_may_be_harmless`.
    """
    manifest = _renamed(manifest, plan, accept=accept)
    stored = definitions_in(manifest.provenance)
    _refuse_changes(manifest, stored, plan, location, accept=accept)
    return _with_present_measures(_with_present_hashes(manifest, stored, plan), plan)


def _renamed(manifest: Manifest, plan: Plan, *, accept: bool) -> Manifest:
    """Give stored labels the names that the plan has for their definitions.

    So `sf` becomes `sf[gamma=2.5]` when a study lists further values, and keeps its chains. Only a
    label of the same table of [networks] is taken over, and only if the plan has no use for its
    name.
    """
    stored = definitions_in(manifest.provenance)
    asked = {variant.label for variant in plan.variants}
    unasked: dict[tuple[str, frozenset[float]], list[str]] = {}
    for label in stored:
        if label not in asked:
            unasked.setdefault(_likeness(label, stored[label]), []).append(label)

    def fits(old: str, variant: Variant, *, accepting: bool) -> bool:
        differences = variant.definition.differences(stored[old])
        is_same = all(accepting and _may_be_harmless(each, variant) for each in differences)
        # A study of one value must not take that value's label out of a stored grid.
        keeps_keys = _keys_in(old) - {"dwell"} <= _keys_in(variant.label)
        return is_same and keeps_keys and not _grid_change(manifest.layout.grid(old), variant)

    names: dict[str, str] = {}
    new = [variant for variant in plan.variants if variant.label not in stored]
    for accepting in (False, True) if accept else (False,):  # Exact matches come first.
        for variant in new.copy():
            alike = unasked.get(_likeness(variant.label, variant.definition), [])
            if old := next((n for n in alike if fits(n, variant, accepting=accepting)), None):
                names[old] = variant.label
                alike.remove(old)
                new = [other for other in new if other is not variant]
    if not names:
        return manifest
    layout = replace(
        manifest.layout, networks=tuple(names.get(n, n) for n in manifest.layout.networks)
    )
    networks = {names.get(label, label): stored[label].values for label in stored}
    leaders = {names.get(n, n): R for n, R in manifest.provenance.get("leaders", {}).items()}
    accepted = [
        change | {"labels": [names.get(n, n) for n in change["labels"]]}
        for change in manifest.provenance.get("accepted_changes", [])
    ]
    measures = {
        name: entry | {"labels": [names.get(n, n) for n in entry["labels"]]}
        for name, entry in manifest.provenance.get("measures", {}).items()
    }
    updates: dict[str, Any] = {"networks": networks, "leaders": leaders, "measures": measures}
    updates["accepted_changes"] = accepted
    return replace(
        manifest,
        layout=layout,
        coordinates={names.get(n, n): row for n, row in manifest.coordinates.items()},
        provenance={**manifest.provenance, **updates},
    )


def _keys_in(label: str) -> set[str]:
    """The keys of the grid that a label names."""
    return set(re.findall(r"[\[,](\w+)=", label))


def _likeness(label: str, definition: Definition) -> tuple[str, frozenset[float]]:
    """A key that labels of one table share if they can mean the same, to spare most comparisons."""
    # 0 and 1 are left out, since they are the defaults of the keys that an older store may lack.
    numbers = {value for value in definition.values.values() if isinstance(value, int | float)}
    return label.partition("[")[0], frozenset(numbers - {0, 1})


def _refuse_changes(
    manifest: Manifest,
    stored: Mapping[str, Definition],
    plan: Plan,
    location: str,
    *,
    accept: bool,
) -> None:
    """Raise InputError if the plan gives anything in the store another meaning."""
    labels: dict[str, list[str]] = {}
    advice: dict[str, None] = {}
    for variant in plan.variants:
        if variant.label not in stored:
            continue
        definition, grid = stored[variant.label], manifest.layout.grid(variant.label)
        changes = []
        if change := _grid_change(grid, variant):
            changes.append(change)
            advice |= dict.fromkeys(_advice_on_grids(grid, definition, variant))
        for difference in variant.definition.differences(definition):
            if _may_be_harmless(difference, variant):
                if accept:
                    continue
                advice[_OF_HARMLESS] = None
            changes.append(described(difference, variant, manifest.provenance.get("sources", {})))
        for change in changes:
            labels.setdefault(change, []).append(variant.label)
    differences = []
    for change, (label, *others) in labels.items():
        head, newline, diff = change.partition("\n")
        more = f" and {len(others)} more" if others else ""
        differences.append(f"{head} (network {label!r}{more}){newline}{diff}")
    if differences:
        advice = {_OF_LABELS: None} | advice
    for change, remedies in _changed_recordings(manifest, plan, accept=accept):
        differences.append(change)
        advice |= dict.fromkeys(remedies)
    if not differences:
        return
    if (left := len(differences) - _MOST_DIFFERENCES) > 0:
        differences[_MOST_DIFFERENCES:] = [f"and {left} more"]
    raise InputError(
        f"the study differs from the one that filled {location}:\n  "
        + "\n  ".join(differences)
        + "\nUndo the change, or name another store with --store."
        + "".join(f"\n{line}" for line in advice)
    )


def _changed_recordings(
    manifest: Manifest, plan: Plan, *, accept: bool
) -> Iterator[tuple[str, list[str]]]:
    """Say which of the plan's recordings the store has under another meaning, each with advice."""
    if manifest.layout.times and plan.times and manifest.layout.times != plan.times:
        counts = Difference("record.series", len(manifest.layout.times), len(plan.times))
        yield _plainly(counts), ["A store has one axis `time`. A measure can take other `samples`."]
    stored = measures_in(manifest.provenance.get("measures", {}))
    for name, measure in _measures_of(plan).items():
        if measure.dims and (variable := manifest.layout.results.get(name)):
            dims = variable.dims[variable.dims.index("seed") + 1 :]
            if dims != measure.dims:
                difference = Difference("dims", list(dims), list(measure.dims))
                yield f"the measure {name}: {_plainly(difference)}", [_OF_MEASURES]
        before = Definition(stored.get(name, measure.values))
        for difference in Definition(measure.values).differences(before):
            if difference.key != CONTENT or measure.hashed is None or difference.stored is None:
                yield f"the measure {name}: {_plainly(difference)}", [_OF_MEASURES]
            elif not accept:
                text = manifest.provenance["sources"][difference.stored]
                yield _diff(measure.hashed, text), [_OF_MEASURES, _OF_HARMLESS]


def _measures_of(plan: Plan) -> dict[str, MeasureDefinition]:
    return {name: each for variant in plan.variants for name, each in variant.measures.items()}


def _with_present_measures(manifest: Manifest, plan: Plan) -> Manifest:
    """Give stored measures the plan's functions, and record any change that is thereby accepted."""
    for name, measure in _measures_of(plan).items():
        before = manifest.provenance
        entry = before.get("measures", {}).get(name)
        if entry is None or measure.hashed is None:
            continue
        if (old := entry["definition"][CONTENT]) != (new := measure.values[CONTENT]):
            change = {"labels": [], "changed": f"the measure {name}", "from": old, "to": new}
            updates = {
                "measures": {**before["measures"], name: entry | {"definition": measure.values}},
                "sources": {new: measure.hashed.text, **before["sources"]},
                "accepted_changes": [*before["accepted_changes"], change],
            }
            manifest = replace(manifest, provenance={**before, **updates})
    return manifest


def _content_key(difference: Difference, variant: Variant) -> str | None:
    """The key in `variant.hashed` of the function or file that a difference is about, if any."""
    key = variant.definition.successor_of(difference.key) or difference.key
    return key if key in variant.hashed and difference.stored is not None else None


def _may_be_harmless(difference: Difference, variant: Variant) -> bool:
    """Whether only the user can tell if a difference changes the chains.

    That is so for their code, and for a file of which an older store kept only the hash of its
    bytes.
    """
    key = _content_key(difference, variant)
    return key is not None and (variant.hashed[key].is_code or key != difference.key)


def described(difference: Difference, variant: Variant, sources: Mapping[str, str]) -> str:
    """Say how a label differs from the stored one. `sources` are the store's. A diff may follow."""
    if (key := _content_key(difference, variant)) is None:
        return _plainly(difference)
    now, before = variant.hashed[key], sources.get(difference.stored)
    if before is None:
        if now.is_code:
            return f"{now.name} has changed, perhaps only in a comment: the store has just a hash"
        return (
            f"{now.name} has changed, and the store has just a hash of the whole file. That is "
            "harmless only if this label's network is as it was, and at the same index"
        )
    if not now.is_code:
        if before == now.text:
            return f"{now.name} now has other links, weights or names, though still {now.text}"
        return f"the stored chains ran on {before}, and {now.name} now reads as {now.text}"
    return _diff(now, before)


def _diff(now: Hashed, before: str) -> str:
    lines = list(difflib.unified_diff(before.splitlines(), now.text.splitlines(), lineterm="", n=1))
    diff = [line for line in lines[2:] if not line.startswith("@@")]
    if (left := len(diff) - _MOST_LINES_OF_A_DIFF) > 0:
        diff[_MOST_LINES_OF_A_DIFF:] = [f"and {left} more lines"]
    return "\n    ".join([f"{now.name} has changed: - in the store, + in the study", *diff])


def _plainly(difference: Difference) -> str:
    key, stored, asked = difference
    name = f"{key} of the input" if key.endswith(OLD_HASH) else key
    return f"{name}: {_brief(stored)} in the store, {_brief(asked)} in the study"


def _brief(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value)
    return text if len(text) <= 40 else text[:39] + "…"


def _grid_change(before: tuple[float, ...], variant: Variant) -> str:
    """Say how a label's grid differs from a stored one, unless it only has a higher ceiling."""
    now = variant.recipe.protocol.sigma
    if before == (now[: len(before)] if variant.definition.turns else now):
        return ""
    first = next(((a, b) for a, b in zip(before, now, strict=False) if a != b), None)
    detail = f" (first {first[0]} against {first[1]})" if first else ""
    spans = [f"{len(grid)} values from {grid[0]} to {grid[-1]}" for grid in (before, now)]
    return f"sigma: {spans[0]} in the store, {spans[1]} in the study{detail}"


def _advice_on_grids(
    before: tuple[float, ...], stored: Definition, variant: Variant
) -> Iterator[str]:
    """Say why a grid's end cannot move as the plan wants."""
    now = variant.recipe.protocol.sigma
    if not stored.turns and now[-1] > before[-1]:
        yield (
            "A whole grid cannot be extended, since every chain's way down would change. "
            'In a new store or label, set turn = "jump": its stop can be raised later.'
        )
    elif stored.turns and now[-1] < before[-1]:
        yield 'With turn = "jump", stop can be raised but not lowered.'


def _with_present_hashes(
    manifest: Manifest, stored: Mapping[str, Definition], plan: Plan
) -> Manifest:
    """Give stored labels the plan's hashes, and record any change that has thereby been accepted.

    A label of an older format gains its `contents` here, so that comments count no longer.
    """
    networks = dict(manifest.provenance["networks"])
    sources = dict(manifest.provenance.get("sources", {}))
    changed: dict[tuple[str, str, str], list[str]] = {}
    for variant in plan.variants:
        asked, before = variant.definition, stored.get(variant.label)
        if before is None or before.contents == asked.contents:
            continue
        for difference in asked.differences(before):
            key = _content_key(difference, variant)
            assert key is not None  # Any other difference has been refused.
            change = variant.hashed[key].name, difference.stored, asked.contents[key]
            changed.setdefault(change, []).append(variant.label)
        hashes = {key: value for key, value in asked.values.items() if key.endswith(OLD_HASH)}
        networks[variant.label] = {**before.values, **hashes}
        sources = sources_of(variant) | sources
    if networks == manifest.provenance["networks"]:
        return manifest
    accepted = [
        {"labels": labels, "changed": name, "from": old, "to": new}
        for (name, old, new), labels in changed.items()
    ]
    accepted = [*manifest.provenance.get("accepted_changes", []), *accepted]
    updates = {"networks": networks, "sources": sources, "accepted_changes": accepted}
    return replace(manifest, provenance={**manifest.provenance, **updates})


def unchecked(on_disk: Manifest, fitting: Manifest, plan: Plan) -> Iterator[str]:
    """Say what an older store may mean otherwise than the plan, though that cannot be checked.

    `fitting` is the manifest `on_disk` under the plan's names for its labels.
    """
    definitions = definitions_in(on_disk.provenance)
    names = zip(on_disk.layout.networks, fitting.layout.networks, strict=True)
    stored = {new: definitions[old] for old, new in names}
    doubts = {
        hashed.name: hashed.overlooked
        for variant in plan.variants
        if variant.label in stored and not stored[variant.label].contents
        for hashed in variant.hashed.values()
        if hashed.overlooked
    }
    for name, kinds in doubts.items():
        yield (
            f"An earlier release stored chains of {name}, and did not note the values of the kind "
            f"{', '.join(kinds)} that it uses. They are taken to be unchanged since. If they are "
            "not, use a new label or store."
        )
    unmeasured = on_disk.layout.results.keys() - on_disk.provenance.get("measures", {})
    for name in sorted(unmeasured & _measures_of(plan).keys()):
        yield (
            f"An earlier release stored {name} by another method, which can give 0 on the way down "
            "from a locked state. Those values stay. To have all chains by today's method, record "
            f'{{ function = "{name}", name = "other" }} among the measures.'
        )


def refuse_other_readings(chunks: Chunks, status: NDArray[np.int8], plan: Plan) -> None:
    """Raise InputError if a label's file now gives another network than its stored chains ran on.

    Formats 1 and 2 kept only the hash of a file's bytes, which cannot show this: a release may have
    corrected how the same bytes are read.
    """
    files = {v.label: K for v in plan.variants if (K := v.recipe.network.fixed) is not None}
    if not files:
        return
    layout, is_done = chunks.layout, status == Status.DONE
    rows = np.flatnonzero(is_done.any(axis=1))
    firsts = np.column_stack([layout.rows[rows], is_done[rows].argmax(axis=1)])
    facts = np.column_stack([read_fact(chunks, name, firsts) for name in ("nodes", "links")])
    for (label, _, _), then in zip(layout.chains(firsts), facts.tolist(), strict=True):
        if label in files and then != (now := [files[label].nodes, files[label].count(1)]):
            raise InputError(
                f"The stored chains of {label!r} ran on {then[0]:,.0f} nodes and {then[1]:,.0f} "
                f"links, but its file now reads as {now[0]:,} and {now[1]:,}. See `hodgesweep "
                "inspect` for how it is read, and give it a new label or store."
            )
