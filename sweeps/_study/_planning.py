"""Check a whole study and read its files, before any work starts."""

import functools
import json
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ...model import InputWarning
from .._spec._plan import Plan, Variant
from .._spec._recipe import Dynamics, Frequencies, Protocol, Recipe
from ._entries import Entry, all_entries, entries_of
from ._frequency_data import frequencies_from
from ._grids import coordinate, leaves, network_key, spelled
from ._input_files import Inputs
from ._model_table import Data
from ._needed_simplices import check_needs
from ._shared_tables import Record, Sigma, Top
from ._sources import Source, list_keywords, source_of
from ._study import Study, naming, shared_tables
from ._validation import Refusal, at, parse

# Beyond this, even a byte of status for each chain would fill the driver's memory.
_MAX_CHAINS = 10**9


def _dynamics(entry: Entry, source: Source, inputs: Inputs) -> tuple[Dynamics, dict[str, Any]]:
    """The model as a worker needs it, and what decides it."""
    model = entry.model
    definition: dict[str, Any] = {
        "name": model.name,
        "order": model.order,
        "annealed": model.annealed,
    }
    if model.written_gains is not None:
        definition["gains"] = model.written_gains
    drawn = {}
    for key, table in model.frequencies.items():
        if isinstance(table, Data):
            dimension = 0 if key == "node_frequencies" else model.order
            with at(entry.place(("model", key))):
                drawn[key], sha256 = frequencies_from(table, source, dimension, inputs)
            definition[key] = {"distribution": "data", "sha256": sha256}
        else:
            drawn[key] = Frequencies(table.distribution, table.model_dump(exclude={"distribution"}))
            definition[key] = table.model_dump()
    dynamics = Dynamics(
        model.name,
        model.written_gains,
        model.order,
        model.annealed,
        drawn.get("node_frequencies"),
        drawn.get("link_frequencies"),
    )
    return dynamics, definition


def _coordinates(entry: Entry, stated: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """A label has a coordinate even where it states the one value, or leaves the default."""
    values = {coordinate(path): value for path, value in leaves(stated)} | entry.chosen
    return {
        name: value if isinstance(value, int | float) else spelled(value)
        for name, value in values.items()
        if name in names and value is not None
    }


def protocol_of(keys: Mapping[str, Any], dwell: float) -> Protocol:
    """The protocol of a study's keys, at one of its dwells."""
    sigma = parse(Sigma, keys["sigma"], "sigma")
    record = parse(Record, keys.get("record", {}), "record")
    return Protocol(
        sigma=sigma.grid(),
        directions=sigma.swept(),
        synchronised=sigma.beginning() == "synchronised",
        dwell=dwell,
        average=sigma.average,
        tolerance=sigma.tolerance,
        samples=record.series,
        phases=record.phases,
    )


def _variants(entries: list[Entry], top: Top, inputs: Inputs) -> list[Variant]:
    sizes, seeds = tuple(top.sizes or ()), tuple(top.seeds)
    protocol = functools.cache(functools.partial(protocol_of, dict(top)))
    names = {name for entry in entries for name in entry.chosen}
    variants = []
    for entry in entries:
        table = entry.network
        with at(entry.place(("network",))):
            source = inputs.once(table, functools.partial(source_of, table, sizes, inputs))
            check_needs(entry, source, seeds, inputs)
        dynamics, model = _dynamics(entry, source, inputs)
        definition = {
            "kind": table.kind,
            **{network_key(key): value for key, value in source.definition.items()},
            **{".".join(path): value for path, value in leaves(model, ("model",))},
            "dwell": entry.dwell,
        }
        network = {key: value for key, value in table if key not in ("model", "function")}
        stated = {
            "network": network | source.definition,
            "model": model,
            "sigma": {"dwell": entry.dwell},
        }
        recipe = Recipe(source.network, dynamics, protocol(entry.dwell))
        coordinates = _coordinates(entry, stated, names)
        variants.append(Variant(entry.label, source.sizes, definition, coordinates, recipe))
    return variants


def _settings(top: Top, sigma: Sigma, record: Record) -> dict[str, Any]:
    return {
        "sigma.dwell": "a list" if isinstance(top.sigma.get("dwell"), list) else sigma.dwell[0],
        "sigma.average": sigma.average,
        "sigma.tolerance": sigma.tolerance,
        "sigma.directions": list(sigma.swept()),
        "sigma.initial": sigma.beginning(),
        "record.series": record.series,
        "record.phases": record.phases,
    }


def _check_extent(top: Top, labels: int) -> None:
    chains = labels * len(top.sizes or [0]) * len(top.seeds)
    if chains > _MAX_CHAINS:
        reason = f"The study has {chains:,} chains, and the most is {_MAX_CHAINS:,}. Use fewer."
        raise Refusal("seeds", reason)


def _warn_of_short_grid(sigma: Sigma, path: Path | None) -> None:
    last = sigma.grid()[-1]
    if sigma.stop is not None and sigma.stop - last > 1e-9 * sigma.stop:
        warnings.warn(
            f"{f'{path}: ' if path else ''}sigma.stop: Steps of {sigma.step} miss {sigma.stop}, "
            f"so the grid ends at {last}.",
            InputWarning,
            stacklevel=2,
        )


def _name_of(function: Any) -> str:
    return f"<function {getattr(function, '__name__', type(function).__name__)}>"


def plan(study: Study) -> Plan:
    """All that a study asks for. Whatever can be known to fail is refused here."""
    inputs = Inputs(study._folder)
    with naming(study.path):
        top, sigma, record = shared_tables(study._keys)
        entries = all_entries(top, functools.partial(list_keywords, inputs))
        _check_extent(top, len(entries))
        variants = _variants(entries, top, inputs)
    _warn_of_short_grid(sigma, study.path)
    return Plan(
        variants=tuple(variants),
        seeds=tuple(top.seeds),
        sigma=sigma.grid(),
        settings=_settings(top, sigma, record),
        times=tuple((index + 1) / record.series for index in range(record.series)),
        records_phases=record.phases,
        study=json.loads(json.dumps(study._keys, default=_name_of)),
        files=inputs.hashes,
        cluster=top.cluster,
    )


def variant_of(keys: Mapping[str, Any], folder: Path, stem: str, label: str) -> Variant | None:
    """One label of the network `stem`, for which no other network's file is read."""
    inputs, top = Inputs(folder), shared_tables(keys)[0]
    entries = entries_of(top, stem, functools.partial(list_keywords, inputs))
    wanted = [entry for entry in entries if entry.label == label]
    return next(iter(_variants(wanted, top, inputs)), None)
