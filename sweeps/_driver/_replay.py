"""Rebuild one chain of a store, for a closer look."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...model import Held, InputError, InputWarning, State, System
from ...model._internal import Floats
from .._chain._realisation import AnyComplex, realise
from .._spec._plan import CURVES, Variant
from .._spec._recipe import Protocol, Recipe
from .._store._open import open as open_store
from .._store._provenance import folder_of, study_of
from .._study._planning import protocol_of, variant_of
from .._study._study import Study
from .._study._validation import choose, listed, shown, suggestion


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
    """One chain, at the end of one of its holds.

    `frequencies` has the keywords that made `system`: "node_frequencies", and "link_frequencies"
    or on the complete graph "projected_frequencies". `held` has the hold's order parameters.
    """

    complex: AnyComplex
    system: System
    frequencies: Mapping[str, Floats] = field(repr=False)
    held: Held

    @property
    def state(self) -> State:
        """The phases, with `phi` wherever the network has links that carry it."""
        return self.held.state


def _stem(keys: Mapping[str, Any], label: str) -> str | None:
    """The table of [networks] that a label came from."""
    stems = [stem for stem in keys["networks"] if label == stem or label.startswith(f"{stem}[")]
    return max(stems, key=len, default=None)


def _from_store(ds: xr.Dataset, label: str) -> Variant | None:
    keys = study_of(ds, label)
    stem = _stem(keys, label)
    if stem is None:
        return None
    # A store may be anyone's, so what it says must never run code.
    if "python" in listed(keys["networks"][stem].get("kind")):
        raise InputError(
            f"'{label}' comes from your own function, which a store cannot vouch for. "
            "Pass the study that names it, as study=."
        )
    try:
        return variant_of(keys, Path(folder_of(ds, label) or "."), stem, label)
    except InputError as error:
        raise InputError(f"{error} If the study's files have moved, pass it as study=.") from None


def _from_study(study: Study | str | os.PathLike[str], label: str) -> Variant | None:
    study = study if isinstance(study, Study) else Study.load(study)
    stem = _stem(study._keys, label)
    return None if stem is None else variant_of(study._keys, study._folder, stem, label)


def _check_unchanged(variant: Variant, stored: Mapping[str, Any]) -> None:
    now = json.loads(json.dumps(variant.definition))
    changes = [
        f"{key} was {shown(stored.get(key))} and is {shown(now.get(key))}"
        for key in sorted({*stored, *now})
        if stored.get(key) != now.get(key)
    ]
    if changes:
        raise InputError(
            f"'{variant.label}' is no longer what the store ran: {'; '.join(changes)}. "
            "Pass the study and files that it ran, as study=."
        )


def _recipe(
    ds: xr.Dataset, label: str, N: int, study: Study | str | os.PathLike[str] | None
) -> Recipe:
    definitions = json.loads(ds.attrs.get("networks", "{}"))
    if not definitions:
        raise InputError(
            "This dataset has lost its attributes. Pass the store, or sweeps.open of it."
        )
    if label not in definitions:
        raise InputError(f"The store has no network {label!r}. {suggestion(label, definitions)}")
    variant = _from_store(ds, label) if study is None else _from_study(study, label)
    if variant is None:
        raise InputError(
            f"The study has no network {label!r}. Pass the one that ran it, as study=."
        )
    _check_unchanged(variant, definitions[label])
    network, dynamics = variant.recipe.network, variant.recipe.dynamics
    if network.fixed is not None and N not in variant.sizes:
        raise InputError(f"'{label}' has the fixed size N = {variant.sizes[0]}, not {N}.")
    # The store's own protocol, whatever has become of that in `study`.
    return Recipe(
        network, dynamics, protocol_of(study_of(ds, label), variant.recipe.protocol.dwell)
    )


def _stored(ds: xr.Dataset, name: str, value: Any) -> int:
    if name not in ds.coords:
        raise InputError(f"This dataset has no {name}. Pass the store, or sweeps.open of it.")
    known = np.atleast_1d(ds[name].values)
    if np.ndim(value) or value not in known.tolist():
        raise InputError(
            f"There is no {name} = {value!r} here. Choose from {shown(known.tolist())}."
        )
    return int(value)


def _holds_until(protocol: Protocol, sigma: float, direction: str) -> list[tuple[int, str]]:
    index = int(np.abs(np.array(protocol.sigma) - sigma).argmin())
    if not np.isclose(protocol.sigma[index], sigma, rtol=1e-9, atol=0):
        raise InputError(f"σ = {sigma} is not on the grid. The nearest is {protocol.sigma[index]}.")
    holds = protocol.holds()
    return holds[: holds.index((index, choose(direction, protocol.directions, "direction"))) + 1]


def _warn_if_different(ds: xr.Dataset, held: Held, where: Mapping[str, Any]) -> None:
    """Compare with whatever the dataset, which may be a selection, still has of this hold."""
    for name in CURVES:
        if name not in ds or not set(ds[name].dims) <= set(where):
            continue
        stored = ds[name]
        for axis, value in where.items():
            if axis not in stored.coords or value not in np.atleast_1d(stored[axis]).tolist():
                return
            stored = stored.sel({axis: value}) if axis in stored.dims else stored
        # NaN, of an unfinished chain or a missing signal, compares as no difference.
        if abs(float(stored) - getattr(held, name)) > 0:
            warnings.warn(
                f"The replay gives {name} = {getattr(held, name)}, and the store has "
                f"{float(stored)}. Other versions or processors take other steps, and chaos then "
                "leads to other phases. For the stored ones, install the versions in the store's "
                "`studies` or `versions` attribute, on a like machine.",
                InputWarning,
                stacklevel=3,
            )
            return


def replay(
    store: str | os.PathLike[str] | xr.Dataset,
    *,
    network: str,
    N: int,
    seed: int,
    sigma: float,
    direction: str = "forward",
    samples: int = 0,
    study: Study | str | os.PathLike[str] | None = None,
) -> Replay:
    """Run one chain of a store again, here, to the end of its hold at `sigma` in `direction`.

    With the same versions on a like machine, it gives the bits that the store holds. Where it gives
    others, it warns with `InputWarning`.

    Parameters
    ----------
    store
        A store's path, or a dataset opened from it.
    network, N, seed, sigma, direction
        The coordinates of the hold in the store.
    samples
        Record R at this many times of that hold, in `held.series`.
    study
        The study or its path. It is needed if its files have moved, and for a user's own generator,
        since no code is ever run on a store's word. Changed files and functions are refused.
    """
    ds = store if isinstance(store, xr.Dataset) else open_store(store)
    N, seed = _stored(ds, "N", N), _stored(ds, "seed", seed)
    network, direction = str(np.asarray(network)), str(np.asarray(direction))
    recipe = _recipe(ds, network, N, study)
    protocol = recipe.protocol
    *earlier, (last, _) = _holds_until(protocol, float(sigma), direction)
    chain = realise(recipe, N, seed, carry_phi=True)
    state = chain.start
    for index, _ in earlier:
        state = chain.system.hold(state, protocol.sigma[index], **protocol.of_each_hold()).state
    held = chain.system.hold(
        state, protocol.sigma[last], samples=samples, **protocol.of_each_hold()
    )
    where = {"network": network, "N": N, "seed": seed, "direction": direction}
    _warn_if_different(ds, held, where | {"sigma": protocol.sigma[last]})
    return Replay(
        complex=chain.complex, system=chain.system, frequencies=chain.frequencies, held=held
    )
