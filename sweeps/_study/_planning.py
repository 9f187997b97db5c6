"""Check a whole study and read its files, before any work starts."""

import functools
import json
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ...model import InputWarning
from .._spec._plan import Definition, Plan, Variant
from .._spec._recipe import Frequencies, Protocol, Recipe
from .._spec._variables import variables_of
from ._entries import Entry, all_entries, entries_of
from ._frequency_data import frequencies_from
from ._grids import coordinate, leaves, network_key, spelled
from ._input_files import Inputs
from ._model_table import DataTable
from ._needed_simplices import check_needs
from ._shared_tables import Record, Sigma, Top
from ._sources import Source, list_keywords, source_of
from ._study import Study, keys_and_folder, naming_study, shared_tables
from ._validation import Refusal, at, defaults_in, parse

# Beyond this, even a byte of status for each chain would fill the driver's memory.
_MAX_CHAINS = 10**9


def _frequencies(
    entry: Entry, source: Source, inputs: Inputs
) -> tuple[dict[str, Frequencies], dict[str, Any]]:
    """The frequencies of each signal as a worker needs them, and as the store defines them."""
    recipes, defined = {}, {}
    for signal in entry.model.signals:
        key, table = signal.frequencies, entry.frequencies[signal.frequencies]
        if isinstance(table, DataTable):
            with at(entry.place(("model", key))):
                recipes[key], sha256 = frequencies_from(table, source, signal.dimension, inputs)
            defined[key] = {"distribution": "data", "sha256": sha256}
        else:
            recipes[key] = Frequencies(
                table.distribution, table.model_dump(exclude={"distribution"})
            )
            defined[key] = table.model_dump()
    return recipes, defined


def _flat(network: Mapping[str, Any], model: Mapping[str, Any]) -> dict[str, Any]:
    """A network's and a model's keys under their names in a definition."""
    flat = {network_key(key): value for key, value in network.items()}
    return flat | {".".join(path): value for path, value in leaves(model, ("model",))}


def _defaults(entry: Entry) -> dict[str, Any]:
    frequencies = {key: defaults_in(type(table)) for key, table in entry.frequencies.items()}
    return _flat(defaults_in(type(entry.network)), entry.model.defaults() | frequencies)


def _coordinates(entry: Entry, stated: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """A label's value of each key in `names`, whether it lists that key, states it or leaves it."""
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
        frequencies, defined = _frequencies(entry, source, inputs)
        keys = {key: value for key, value in entry.model.keys.items() if value is not None}
        model = {"name": entry.model.name, **keys, **defined}
        values = _flat({"kind": table.kind, **source.definition}, model) | {"dwell": entry.dwell}
        definition = Definition(values, _defaults(entry))
        network = {key: value for key, value in table if key not in ("model", "function")}
        stated = {
            "network": network | source.definition,
            "model": model,
            "sigma": {"dwell": entry.dwell},
        }
        recipe = Recipe(source.network, entry.model, frequencies, protocol(entry.dwell))
        coordinates = _coordinates(entry, stated, names)
        variants.append(Variant(entry.label, source.sizes, definition, coordinates, recipe))
    return variants


def _settings(sigma: Sigma, record: Record, *, lists_dwell: bool = False) -> dict[str, Any]:
    return {
        "sigma.dwell": "a list" if lists_dwell else sigma.dwell[0],
        "sigma.average": sigma.average,
        "sigma.tolerance": sigma.tolerance,
        "sigma.directions": list(sigma.swept()),
        "sigma.initial": sigma.beginning(),
        **{f"record.{key}": value for key, value in record},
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
    keys, folder = keys_and_folder(study)
    inputs = Inputs(folder)
    with naming_study(study.path):
        top, sigma, record = shared_tables(keys)
        entries = all_entries(top, functools.partial(list_keywords, inputs))
        _check_extent(top, len(entries))
        variants = _variants(entries, top, inputs)
    _warn_of_short_grid(sigma, study.path)
    settings = _settings(sigma, record, lists_dwell=isinstance(top.sigma.get("dwell"), list))
    variables = {
        variable.name: variable
        for family in dict.fromkeys(type(entry.model) for entry in entries)
        for variable in variables_of(family, series=record.series > 0, phases=record.phases)
    }
    return Plan(
        variants=tuple(variants),
        seeds=tuple(top.seeds),
        sigma=sigma.grid(),
        settings=Definition(settings, _settings(Sigma(), Record())),
        variables=tuple(variables.values()),
        times=tuple((index + 1) / record.series for index in range(record.series)),
        study=json.loads(json.dumps(keys, default=_name_of)),
        files=inputs.hashes,
        cluster=top.cluster,
    )


def variant_of(keys: Mapping[str, Any], folder: Path, stem: str, label: str) -> Variant | None:
    """Plan one label of the network `stem`, without reading any other network's file."""
    inputs, top = Inputs(folder), shared_tables(keys)[0]
    entries = entries_of(top, stem, functools.partial(list_keywords, inputs))
    wanted = [entry for entry in entries if entry.label == label]
    return next(iter(_variants(wanted, top, inputs)), None)
