"""Adding recordings to finished chains.

Such a chain runs again. Its order parameters must come out as they are stored, bit for bit, since
otherwise the new recording would belong to another course of the phases than they do.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._spec._plan import Plan
from .._spec._results import Refill, Status
from ._chunks import Chunks
from ._folder import Folder
from ._layout import Layout
from ._manifest import Manifest
from ._seals import Words, checksums, columns, read_seals

_CHAINS_AT_ONCE = 50_000
# These differ between two runs of the same chain.
_NOT_REPEATED = ("seconds", "made_by")


def refills(chunks: Chunks, grown: Layout, is_done: NDArray[np.bool_], plan: Plan) -> list[Refill]:
    """List the plan's finished chains that lack one of its recordings.

    `is_done` is a table of the layout that the store has `grown` into, or is about to.
    """
    wanted = {v.label: v.recipe.recorded() for v in plan.variants}
    names = sorted(set(itertools.chain(*wanted.values())))
    if not names:
        return []
    is_wanted = np.array([[name in wanted.get(n, ()) for name in names] for n in grown.networks])
    stored, found = columns(chunks.layout), []
    cells = grown.where(is_done & grown.asked(plan))
    for part in np.array_split(cells, 1 + len(cells) // _CHAINS_AT_ONCE):
        # In formats 1 and 2, every chain has every recording of its store.
        has = np.tile([name in stored for name in names], (len(part), 1))
        if chunks.layout.is_sealed:
            seals = read_seals(chunks, chunks.layout.cells_from(grown, part))
            has &= seals[:, [stored.get(name, 0) for name in names]] != 0
        lacks = is_wanted[part[:, 0]] & ~has
        some = lacks.any(axis=1)
        kinds, kind_of = np.unique(lacks[some], axis=0, return_inverse=True)
        lists = [tuple(itertools.compress(names, kind)) for kind in kinds]
        chains = zip(grown.chains(part[some]), kind_of.ravel().tolist(), strict=True)
        found += [Refill(*chain, lists[kind]) for chain, kind in chains]
    return found


def without_unused_measures(folder: Folder, manifest: Manifest, plan: Plan) -> Manifest:
    """Forget what defined a measure that the plan has changed, if no chain has a value of it.

    So a function that failed for every chain can be mended under its name.
    """
    stored, layout = manifest.provenance.get("measures", {}), manifest.layout
    changed = {
        name
        for variant in plan.variants
        for name, measure in variant.measures.items()
        if name in stored and stored[name]["definition"] != measure.values
    }
    if not changed:
        return manifest
    chunks = Chunks(folder, layout, manifest.moving)
    done = layout.where(chunks.read_status()[0] == Status.DONE)
    for part in np.array_split(done, 1 + len(done) // _CHAINS_AT_ONCE):
        seals = read_seals(chunks, part)
        changed = {name for name in changed if not seals[:, columns(layout)[name]].any()}
    kept = {name: entry for name, entry in stored.items() if name not in changed}
    return replace(manifest, provenance={**manifest.provenance, "measures": kept})


def departures(layout: Layout, seals: Words, results: Sequence[Mapping[str, Any]]) -> list[str]:
    """For each chain that has run again, name a variable that is not as stored, or give ""."""
    found = [""] * len(results)
    for name, column in reversed(list(columns(layout).items())):
        rows = [row for row, values in enumerate(results) if name in values and seals[row, column]]
        if name not in _NOT_REPEATED:
            differs = checksums([results[row][name] for row in rows]) != seals[rows, column]
            for row in itertools.compress(rows, differs):
                found[row] = name
    return found
