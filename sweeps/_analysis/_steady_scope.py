"""Tell from a store's description whether steady states can be worked out from it."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ...model import InputError, InputWarning
from ...model._internal import NodeLink
from .._spec._definition import Definition
from .._store._definitions import definitions_of

_SOURCE = "decoupled"
# With these keys the signals still meet only in the gains. A new key is doubted until it is listed.
_UNDERSTOOD = (
    *("model.order", "model.annealed"),
    *("model.weighted", "model.scale_weights", "model.node_noise", "model.link_noise"),
)
_FREQUENCIES = ("model.node_frequencies.", "model.link_frequencies.")
# With these frequencies the plain Kuramoto model can have several states at one coupling.
_MULTISTABLE = ("degree", "bimodal")
_SHORTEST_DWELL = 10


def check_scope(ds: xr.Dataset, target: NodeLink) -> None:
    """Refuse labels that cannot give the steady states of `target`, and warn of doubtful ones."""
    named = next((ds[name] for name in ("label", "network") if name in ds.coords), None)
    if named is None or "networks" not in ds.attrs:
        raise InputError(
            "The selection has lost the store's attributes or labels, which name its model. "
            "Select from the whole Dataset of sweeps.open, without drop."
        )
    stored = definitions_of(ds)
    definitions = {
        label: stored.get(label, Definition()) for label in np.ravel(named).tolist() if label
    }
    doubted: dict[str, list[str]] = {}
    for label, definition in definitions.items():
        if (name := definition.model_name or "an unknown model") != _SOURCE:
            usable = [key for key, of in definitions.items() if of.model_name == _SOURCE]
            remedy = f'Run the same networks with name = "{_SOURCE}" in [model].'
            raise InputError(
                f"Steady states need a sweep of the model {_SOURCE}, and {label!r} is of {name}. "
                + (f"Select with ds.sel(network={usable})." if usable else remedy)
            )
        annealed = definition.get("model.annealed")
        replace(target, annealed=annealed).check(complete=definition.kind == "complete")
        for doubt in _doubts(definition, target, np.ravel(ds.coords.get("direction", [])).tolist()):
            doubted.setdefault(doubt, []).append(label)
    for doubt, labels in doubted.items():
        warnings.warn(f"{', '.join(labels)}: {doubt}", InputWarning, stacklevel=3)


def _doubts(definition: Definition, target: NodeLink, selected: list[str]) -> Iterator[str]:
    for signal in target.signals:
        if (kind := definition.get(f"model.{signal.frequencies}.distribution")) in _MULTISTABLE:
            yield (
                f'with "{kind}" {signal.frequencies}, {_SOURCE} can have a loop of its own, and '
                "then the steady states are wrong. Sweep it in both directions to find out."
            )
    for key, value in definition.model_keys.items():
        is_new = not f"model.{key}".startswith((*_UNDERSTOOD, *_FREQUENCIES))
        if is_new and value != target.defaults().get(key):
            yield (
                f"the method is not known to hold with model.{key}. Check it against a slow sweep."
            )
    directions = definition.directions
    from_random = directions == ("backward",) and definition.starts_at_random
    if "backward" not in directions or selected == ["forward"] or from_random:
        yield (
            "the sweep does not come down from a synchronised state, so it may lag or stick. Use "
            'directions = ["backward"] and initial = "synchronised".'
        )
    if (definition.dwell or _SHORTEST_DWELL) < _SHORTEST_DWELL:
        yield "the dwell is too short for the holds to settle. Use dwell = 20 or more."
