"""Check a whole study and read its files, before any work starts."""

import dataclasses
import functools
import json
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ...model import InputWarning
from ...model._internal import LYAPUNOV
from .._chain._cost import expected_links
from .._spec._definition import CONTENT, Definition, Hashed
from .._spec._plan import Plan, Variant
from .._spec._recipe import Frequencies, Protocol, Recipe
from .._spec._variables import CEILING, merged, refuse_clashes, variables_of
from ._entries import Entry, all_entries, entries_of
from ._frequency_data import frequencies_from
from ._grids import StoredDefinitions, coordinate, leaves, network_key, nothing_stored, spelled
from ._input_files import Inputs
from ._model_table import DataTable, FunctionTable
from ._needed_simplices import check_needs
from ._recording import check_together, recording_of, with_dimensions
from ._shared_tables import MAX_SAMPLES, Top, shared_tables
from ._sigma_table import MAX_SIGMA, Sigma, sigma_of
from ._sources import Source, indices_in, packed_call, source_of
from ._study import Study, keys_and_folder, naming_study
from ._trial import declared, try_out
from ._validation import Refusal, at, defaults_in

# Beyond this, even a byte of status for each chain would fill the driver's memory.
_MAX_CHAINS = 10**9


def _frequencies(
    entry: Entry, source: Source, inputs: Inputs
) -> tuple[dict[str, Frequencies], dict[str, Any], dict[str, Hashed]]:
    """The frequencies of each signal as a worker needs them and as the store defines them.

    The third result has the functions that give any, under their keys in a definition.
    """
    recipes, defined, hashed = {}, {}, {}
    for signal in entry.model.signals:
        key, table = signal.frequencies, entry.frequencies[signal.frequencies]
        if isinstance(table, DataTable):
            with at(entry.place(("model", key))):
                recipes[key], sha256 = frequencies_from(table, source, signal.dimension, inputs)
            defined[key] = {"distribution": "data", "sha256": sha256}
        elif isinstance(table, FunctionTable):
            keywords = dict(table.model_extra or {})
            with at(entry.place(("model", key))):
                packed, changed = packed_call(table.function, keywords, "K", inputs)
            recipes[key] = Frequencies("python", keywords, function=packed.pickle)
            defined[key] = {"distribution": "python", **changed, **packed.hashes}
            hashed[f"model.{key}.{CONTENT}"] = packed.hashed
        else:
            parameters = table.model_dump(exclude={"distribution"})
            at_quantiles = parameters.pop("sampling", None) == "quantiles"
            recipes[key] = Frequencies(table.distribution, parameters, at_quantiles)
            defined[key] = table.model_dump()
    return recipes, defined, hashed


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


def _variants(entries: list[Entry], top: Top, inputs: Inputs) -> list[Variant]:
    names, seeds = {name for entry in entries for name in entry.chosen}, tuple(top.seeds)
    variants = []
    for entry in entries:
        table, sizes = entry.network, entry.sizes
        with at(entry.place(("network",))):
            source = inputs.once((table, sizes), functools.partial(source_of, table, sizes, inputs))
        with at(entry.place(("model",))):
            checked, keys, equations = declared(entry, source, seeds[0], inputs)
        entry = dataclasses.replace(entry, model=checked)
        with at(entry.place(("network",))):
            check_needs(entry, source, seeds, inputs)
        frequencies, defined, hashed = _frequencies(entry, source, inputs)
        others = {CONTENT: source.hashed, f"model.{CONTENT}": equations}
        hashed |= {key: each for key, each in others.items() if each is not None}
        model = {"name": entry.model.name, **keys, **defined}
        values = _flat({"kind": table.kind, **source.definition}, model)
        values |= {"dwell": entry.dwell, **entry.sigma.settings()}
        definition = Definition(values, _defaults(entry) | Sigma().settings())
        network = {key: value for key, value in table if key not in ("model", "function")}
        stated = {
            "network": network | source.definition,
            "model": model,
            "sigma": {"dwell": entry.dwell},
        }
        protocol = entry.sigma.protocol(entry.dwell)
        recording, measures = recording_of(entry, inputs)
        recipe = Recipe(source.network, entry.model, frequencies, protocol, recording)
        with at(entry.place(("network",))):
            try_out(recipe, source, seeds[0], inputs)
        coordinates = _coordinates(entry, stated, names)
        variants.append(
            Variant(entry.label, source.sizes, definition, hashed, coordinates, recipe, measures)
        )
    return variants


def _settings(variants: list[Variant]) -> dict[str, int | bool]:
    recordings = [variant.recipe.recording for variant in variants]
    return {
        "record.series": max(recording.series for recording in recordings),
        "record.phases": any(recording.phases for recording in recordings),
        f"record.{LYAPUNOV.name}": any(LYAPUNOV.name in variant.measures for variant in variants),
    }


def _lengths(variants: list[Variant]) -> dict[str, int]:
    """About how long the axes of recordings will be for the largest network."""
    nodes = max(variant.sizes[-1] for variant in variants)
    links = round(max(expected_links(v.recipe.network, v.sizes[-1]) for v in variants))
    lengths = {"node": nodes, "face": nodes, "simplex": links}
    for variant in variants:
        recording = variant.recipe.recording
        for measure in recording.measures:
            for dim, length in recording.lengths(measure, variant.sizes[-1]).items():
                lengths[dim] = max(length, lengths.get(dim, 1))
    return lengths


def _check_extent(entries: list[Entry], sigmas: list[Sigma], top: Top) -> None:
    chains = sum(len(entry.sizes) or 1 for entry in entries) * len(top.seeds)
    if chains > _MAX_CHAINS:
        reason = f"The study has {chains:,} chains, and the most is {_MAX_CHAINS:,}. Use fewer."
        raise Refusal("seeds", reason)
    couplings = len({value for sigma in sigmas for value in sigma.grid})
    if couplings > MAX_SIGMA:
        reason = f"Together the labels have over {MAX_SIGMA:,} couplings. Split the study."
        raise Refusal("sigma", reason)
    if max(entry.record.series for entry in entries) * couplings > MAX_SAMPLES:
        reason = f"Over all couplings this is more than {MAX_SAMPLES:,} samples. Record fewer."
        raise Refusal("record.series", reason)


def _warn_of_short_grids(sigmas: list[Sigma], path: Path | None) -> None:
    ends = {(s.step, s.stop, s.grid[-1]) for s in sigmas if s.turn == "stop"}
    for step, stop, last in ends:
        if stop is not None and stop - last > 1e-9 * stop:
            warnings.warn(
                f"{f'{path}: ' if path else ''}sigma.stop: Steps of {step} miss {stop}, "
                f"so the grid ends at {last}.",
                InputWarning,
                stacklevel=2,
            )


def _name_of(function: Any) -> str:
    return f"<function {getattr(function, '__name__', type(function).__name__)}>"


def plan(study: Study, stored: StoredDefinitions = nothing_stored) -> Plan:
    """All that a study asks for. Whatever can be known to fail is refused here."""
    keys, folder = keys_and_folder(study)
    inputs = Inputs(folder)
    with naming_study(study.path):
        top = shared_tables(keys)
        entries = all_entries(top, inputs.code, functools.partial(indices_in, inputs), stored)
        sigmas = list({id(entry.sigma): entry.sigma for entry in entries}.values())
        _check_extent(entries, sigmas, top)
        variants = _variants(entries, top, inputs)
        check_together(entries, variants, inputs)
        variants = with_dimensions(entries, variants, top.seeds[0], inputs)
        recipes = [variant.recipe for variant in variants]
        wanted = [v for recipe in recipes for v in variables_of(recipe.model, recipe.recording)]
        refuse_clashes(dict.fromkeys(wanted))
    _warn_of_short_grids(sigmas, study.path)
    if any(recipe.protocol.turns for recipe in recipes):
        wanted.append(CEILING)
    settings = _settings(variants)
    series = settings["record.series"]
    return Plan(
        variants=tuple(variants),
        seeds=tuple(top.seeds),
        settings=settings,
        variables=merged(wanted),
        times=tuple((index + 1) / series for index in range(series)),
        lengths=_lengths(variants),
        study=json.loads(json.dumps(keys, default=_name_of)),
        files=inputs.hashes,
        cluster=top.cluster,
    )


def variant_of(
    keys: Mapping[str, Any], inputs: Inputs, stem: str, label: str, stored: Definition
) -> Variant | None:
    """Plan one label of the network `stem`, without reading any other network's file."""
    top = shared_tables(keys)
    indices = functools.partial(indices_in, inputs)
    entries = entries_of(top, stem, inputs.code, indices, lambda: [stored])
    wanted = [entry for entry in entries if entry.label == label]
    return next(iter(_variants(wanted, top, inputs)), None)


def protocol_of(keys: Mapping[str, Any], stem: str, recipe: Recipe) -> Protocol:
    """The protocol that another study's keys give a recipe of the network `stem`. No code runs."""
    own = {} if "sigma" in recipe.network.parameters else keys["networks"][stem].get("sigma", {})
    return sigma_of(keys.get("sigma"), own, stem).protocol(recipe.protocol.dwell)
