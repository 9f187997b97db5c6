"""Rebuild one chain of a store, for a closer look."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...model import Held, InputError, InputWarning, State, System
from ...model._internal import AnyComplex, Floats, Hold, dynamics_of, measures_from, suggestion
from .._chain._course import Step
from .._chain._realisation import realise
from .._chain._sweep import Sweep
from .._spec._definition import OLD_HASH, Definition
from .._spec._plan import Variant
from .._spec._recipe import Protocol, Recipe, Recording
from .._spec._variables import CEILING
from .._store._definitions import attribute, definitions_of
from .._store._fit import described
from .._store._open import open as open_store
from .._store._provenance import folder_of, study_of
from .._study._input_files import Inputs, Untrusted
from .._study._planning import protocol_of, variant_of
from .._study._study import Study, keys_and_folder
from .._study._validation import choose, shown


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
    """One chain, at the end of one of its holds.

    Attributes
    ----------
    complex
        The chain's network.
    system
        Its equations, with which further holds can be made.
    frequencies
        The keywords that made `system`: "node_frequencies", and "link_frequencies" or on the
        complete graph "projected_frequencies".
    held
        The hold's order parameters and measures, and the state at its end.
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


def _from_store(ds: xr.Dataset, label: str, stored: Definition) -> Variant | None:
    """Rebuild a label from the study that the store has on record."""
    keys = study_of(ds, label)
    stem = _stem(keys, label)
    if stem is None:
        return None
    # A store may be anyone's, so what it says must never run code.
    inputs = Inputs(Path(folder_of(ds, label) or "."), runs_code=False)
    try:
        return variant_of(keys, inputs, stem, label, stored)
    except Untrusted:
        raise InputError(
            f"'{label}' comes from your own function, which a store cannot vouch for. "
            "Pass the study that names it, as study=."
        ) from None
    except InputError as error:
        raise InputError(f"{error} If the study's files have moved, pass it as study=.") from None


def _from_study(
    study: Study | str | os.PathLike[str], label: str, stored: Definition
) -> Variant | None:
    study = study if isinstance(study, Study) else Study.load(study)
    keys, folder = keys_and_folder(study)
    stem = _stem(keys, label)
    return None if stem is None else variant_of(keys, Inputs(folder), stem, label, stored)


def _check_unchanged(variant: Variant, stored: Definition, ds: xr.Dataset) -> None:
    # The chains that were stored before a change was accepted need the function as it was then.
    accepted = (c for c in attribute(ds, "accepted_changes") if variant.label in c["labels"])
    earlier = [change["from"] for change in accepted]
    is_earlier = any(value in earlier for value in variant.definition.values.values())
    changes = [
        described(difference, variant, attribute(ds, "sources"))
        for difference in variant.definition.differences(stored)
        # The store's own protocol is used in any case.
        if not difference.key.startswith("sigma.")
        if not (is_earlier and difference.key.endswith(OLD_HASH))
    ]
    if changes:
        raise InputError(
            "\n  ".join([f"'{variant.label}' is no longer what the store ran:", *changes])
            + "\nPass the study and files that it ran, as study=."
        )


def _recipe(
    ds: xr.Dataset, label: str, N: int, study: Study | str | os.PathLike[str] | None
) -> Recipe:
    definitions = definitions_of(ds)
    if not definitions:
        raise InputError(
            "This dataset has lost its attributes. Pass the store, or sweeps.open of it."
        )
    if label not in definitions:
        raise InputError(
            f"The store has no network {label!r}. {suggestion(label, definitions, 0.6)}"
        )
    stored = definitions[label]
    variant = _from_store(ds, label, stored) if study is None else _from_study(study, label, stored)
    if variant is None:
        raise InputError(
            f"The study has no network {label!r}. Pass the one that ran it, as study=."
        )
    _check_unchanged(variant, stored, ds)
    recipe = variant.recipe
    if recipe.network.fixed is not None and N not in variant.sizes:
        raise InputError(f"'{label}' has the fixed size N = {variant.sizes[0]}, not {N}.")
    # The store's own protocol, whatever has become of that in `study`.
    keys = study_of(ds, label)
    protocol = protocol_of(keys, _stem(keys, label) or label, recipe)
    return replace(recipe, protocol=protocol, recording=_recording(ds, variant))


def _recording(ds: xr.Dataset, variant: Variant) -> Recording:
    """The measures of a label's study, and the built-in ones that the store has for the label."""
    stored = [
        {"function": own["built_in"], "name": name, "samples": own["samples"]}
        for name, entry in attribute(ds, "measures").items()
        if "built_in" in (own := entry["definition"]) and variant.label in entry["labels"]
        if name not in variant.measures
    ]
    return Recording(measures=(*variant.recipe.recording.measures, *measures_from(stored)))


def _up_to_its_ceiling(protocol: Protocol, ds: xr.Dataset, chain: Mapping[str, Any]) -> Protocol:
    """Shorten the grid for a chain that was stored before its label's ceiling was raised."""
    ceiling = _stored_value(ds, CEILING.name, chain)
    return replace(protocol, sigma=tuple(sigma for sigma in protocol.sigma if not sigma > ceiling))


def _stored(ds: xr.Dataset, name: str, value: Any) -> int:
    """Check that `value` is among the dataset's values of the coordinate `name`."""
    if name not in ds.coords:
        raise InputError(f"This dataset has no {name}. Pass the store, or sweeps.open of it.")
    known = np.atleast_1d(ds[name].values)
    if np.ndim(value) or value not in known.tolist():
        raise InputError(
            f"There is no {name} = {value!r} here. Choose from {shown(known.tolist())}."
        )
    return int(value)


def _step_at(protocol: Protocol, sigma: float, direction: str) -> Step:
    index = int(np.abs(np.array(protocol.sigma) - sigma).argmin())
    if not np.isclose(protocol.sigma[index], sigma, rtol=1e-9, atol=0):
        raise InputError(f"σ = {sigma} is not on the grid. The nearest is {protocol.sigma[index]}.")
    return Step(index, choose(direction, protocol.directions, "direction"))


def _stored_value(ds: xr.Dataset, name: str, where: Mapping[str, Any]) -> float:
    """One value of a variable, or NaN if the dataset, which may be a selection, lacks it."""
    if name not in ds.data_vars or not set(ds[name].dims) <= set(where):
        return np.nan
    stored = ds[name]
    for axis, value in where.items():
        if axis not in stored.coords or value not in np.atleast_1d(stored[axis]).tolist():
            return np.nan
        stored = stored.sel({axis: value}) if axis in stored.dims else stored
    return float(stored)


def _warn_if_different(
    ds: xr.Dataset, held: Held, names: list[str], where: Mapping[str, Any]
) -> None:
    """Warn if the hold's values are not those in the dataset."""
    accepted = ""
    if any(where["network"] in change["labels"] for change in attribute(ds, "accepted_changes")):
        accepted = (
            " A change to this label's function was accepted, too. If the chain is older, pass the "
            "function as it was: the attribute `sources` has it."
        )
    for name in names:
        stored = _stored_value(ds, name, where)
        # NaN, of an unfinished chain or a missing signal, compares as no difference.
        if abs(stored - getattr(held, name)) > 0:
            warnings.warn(
                f"The replay gives {name} = {getattr(held, name)}, and the store has "
                f"{stored}. Other versions or processors take other steps, and chaos then "
                "leads to other phases. For the stored ones, install the versions that made "
                "the chain on a like machine: see the store's `made_by`, or its `versions`."
                + accepted,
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
    network, N, seed
        The chain.
    sigma, direction
        The hold to stop after.
    samples
        Record R at this many times of that hold, in `held.series`.
    study
        The study or its path. It is needed if its files have moved, and for a user's own function,
        since no code is ever run on a store's word. Changed files and functions are refused.
        Your own measures are taken only if it is given.

    Returns
    -------
    Replay
        The chain's complex, system and frequencies, and the phases and means of that hold.
    """
    ds = store if isinstance(store, xr.Dataset) else open_store(store)
    N, seed = _stored(ds, "N", N), _stored(ds, "seed", seed)
    network, direction = str(np.asarray(network)), str(np.asarray(direction))
    recipe = _recipe(ds, network, N, study)
    where: dict[str, Any] = {"network": network, "N": N, "seed": seed}
    protocol = _up_to_its_ceiling(recipe.protocol, ds, where)
    last = _step_at(protocol, float(sigma), direction)
    chain = realise(recipe, N, seed, carry_phi=True)
    sweep = Sweep(chain, protocol, recipe.recording.on_the_way())
    sigma = protocol.sigma[last.along_sigma]
    made: list[float] = []
    while sweep.step != last:
        if sweep.step is None:
            raise InputError(
                f'With turn = "jump" this chain made no {direction} hold at σ = {sigma}. '
                f"Choose from {min(made)} to {max(made)}."
            )
        if sweep.step.direction == direction:
            made.append(protocol.sigma[sweep.step.along_sigma])
        sweep.advance()
    settings: dict[str, Any] = protocol.of_each_hold() | {
        "samples": samples,
        "measures": recipe.recording.measures,
    }
    hold = Hold(dynamics_of(chain.system), sweep.hold.start, sigma, **settings)
    while not hold.advance():
        pass
    held = hold.result()
    names = [quantity.name for quantity in recipe.model.quantities()]
    names += [m.name for m in recipe.recording.measures if np.ndim(getattr(held, m.name)) == 0]
    _warn_if_different(ds, held, names, where | {"sigma": sigma, "direction": direction})
    return Replay(
        complex=chain.complex, system=chain.system, frequencies=chain.frequencies, held=held
    )
