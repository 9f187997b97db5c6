"""The [record] table: what a label's chains keep besides their order parameters.

The dimensions of a user's own measure are found by trying it on one hold of the label's first
network. That also shows most of its faults before the run.
"""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...cluster._internal import memory_here
from ...model import InputError, IntegrationError
from ...model._internal import (
    BUILT_IN_MEASURES,
    LYAPUNOV,
    AnyComplex,
    Hold,
    Measure,
    dynamics_of,
    measures_from,
    refuse_taken_names,
)
from .._chain._cost import least_memory
from .._chain._realisation import realise
from .._spec._definition import CONTENT, MeasureDefinition
from .._spec._plan import Variant
from .._spec._recipe import SIMPLEX_AXES, Recipe, Recording, call_packed
from ._entries import Entry
from ._input_files import Inputs
from ._sources import packed_call
from ._validation import Refusal, at

# A trial's hold lasts for at most this time.
_LONGEST_TRIAL = 10.0
# Where an axis may count several things, a second size is tried if it is at most this large.
_LARGEST_SECOND_TRIAL = 20_000

# For each axis of a measure's result: its length, and the kinds of simplex that there are so many
# of.
_Axes = list[tuple[int, list[str]]]


def _place(entry: Entry) -> str:
    key = "measures" if entry.record.measures else LYAPUNOV.name
    return entry.place(("record", key))


def _is_built_in(asked: Any) -> bool:
    name = asked.get("function", asked.get("name")) if isinstance(asked, Mapping) else asked
    return isinstance(name, str) and name in BUILT_IN_MEASURES


def asked_measures(entry: Entry, inputs: Inputs) -> list[Measure]:
    """The measures that a study lists for a label, or the built-in ones if no code may run."""
    asked = [each for each in entry.record.measures if inputs.runs_code or _is_built_in(each)]
    if entry.record.lyapunov:
        asked.append(LYAPUNOV.name)
    with at(_place(entry)):
        return inputs.once(("measures", asked), lambda: measures_from(asked, inputs.function))


def recording_of(entry: Entry, inputs: Inputs) -> tuple[Recording, dict[str, MeasureDefinition]]:
    """What a label records, as a worker needs it, and what defines each of its measures.

    A built-in measure is left out where the model lacks what it needs, as R_up is without links.
    """
    measures, definitions = [], {}
    with at(_place(entry)):
        for measure in asked_measures(entry, inputs):
            refuse_taken_names([measure], entry.model)
            if not _objection(measure, entry):
                measure, definitions[measure.name] = _packed(measure, inputs)
                measures.append(measure)
    return Recording(entry.record.series, entry.record.phases, tuple(measures)), definitions


def _objection(measure: Measure, entry: Entry) -> str:
    return measure.objection(entry.model, complete=entry.network.kind == "complete")


def _packed(measure: Measure, inputs: Inputs) -> tuple[Measure, MeasureDefinition]:
    if measure.built_in:
        return measure, MeasureDefinition(
            {"built_in": measure.built_in, "samples": measure.samples}
        )
    keywords = dict(measure.keywords)
    packed, changed = packed_call(measure.function, keywords, "window", inputs, rng=False)
    values = {CONTENT: packed.hashes[CONTENT], "samples": measure.samples, **changed}
    sent = replace(measure, function=functools.partial(call_packed, packed.pickle))
    return sent, MeasureDefinition(values, packed.hashed, measure.dims)


def check_together(entries: Sequence[Entry], variants: Sequence[Variant], inputs: Inputs) -> None:
    """Refuse recordings that no label can make, or on which the labels disagree."""
    made: dict[str, MeasureDefinition] = {}
    for entry, variant in zip(entries, variants, strict=True):
        for name, definition in variant.measures.items():
            if made.setdefault(name, definition).values != definition.values:
                reason = f"Another label has another measure called {name}. Give one a `name`."
                raise Refusal(_place(entry), reason)
    for entry in entries:
        for measure in asked_measures(entry, inputs):
            if measure.name not in made:
                raise Refusal(_place(entry), _objection(measure, entry))
    recorded = [entry for entry in entries if entry.record.series]
    for entry in recorded:
        if (first := recorded[0].record.series) != entry.record.series:
            reason = f"All series share the axis `time`, and another label has {first}. Use that."
            raise Refusal(entry.place(("record", "series")), reason)


def with_dimensions(
    entries: Sequence[Entry], variants: Sequence[Variant], seed: int, inputs: Inputs
) -> list[Variant]:
    """Try the user's measures, and give the variants with the dimensions of every measure."""
    trials: list[dict[str, _Axes]] = []
    for entry, variant in zip(entries, variants, strict=True):
        with at(_place(entry)):
            trials.append(_tried(variant, seed, inputs))
    dims: dict[str, tuple[str, ...]] = {}
    for entry, trial in zip(entries, trials, strict=True):
        for name in trial.keys() - dims.keys():
            with at(_place(entry)):
                dims[name] = _named(name, [each[name] for each in trials if name in each])
    return [_completed(v, dims, trial) for v, trial in zip(variants, trials, strict=True)]


def _tried(variant: Variant, seed: int, inputs: Inputs) -> dict[str, _Axes]:
    recipe = variant.recipe
    own = [measure for measure in recipe.recording.measures if not measure.built_in]
    if not own:
        return {}
    # Labels that differ only in their numbers, such as a lag, need one trial between them.
    network = [
        item for item in variant.definition.system.items() if not item[0].startswith("model.")
    ]
    functions = [variant.measures[measure.name].values for measure in own]
    alike = network, recipe.model.signals, variant.definition.contents, functions

    def at_size(N: int) -> dict[str, _Axes]:
        key = "trial", alike, [measure.name for measure in own], N
        try:
            return inputs.once(key, lambda: _one_hold(recipe, own, N, seed))
        except (InputError, IntegrationError) as error:
            raise InputError(f"On '{variant.label}' at N = {N:,}: {error}") from error

    found = at_size(variant.sizes[0])
    # Ten bins may be taken for ten nodes, or the links of a ring for its nodes.
    is_in_doubt = any(kinds for axes in found.values() for _, kinds in axes)
    if is_in_doubt and variant.sizes[1:] and variant.sizes[1] <= _LARGEST_SECOND_TRIAL:
        second = at_size(variant.sizes[1])
        found = {name: _common(name, [axes, second[name]]) for name, axes in found.items()}
    return found


def _one_hold(recipe: Recipe, measures: list[Measure], N: int, seed: int) -> dict[str, _Axes]:
    recipe = replace(recipe, recording=Recording(measures=tuple(measures)))
    if (need := least_memory(recipe, N)) > memory_here():
        raise InputError(
            f"Your measures are first tried here, and that needs at least {need / 1e9:,.1f} GB of "
            "memory, which this machine lacks. Ask for fewer samples, or add a smaller size."
        )
    try:
        chain = realise(recipe, N, seed)
    except (InputError, Warning):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"Your function fails with {type(error).__name__}: {error}") from error
    protocol = recipe.protocol
    settings: dict[str, Any] = protocol.of_each_hold() | {
        "dwell": min(protocol.dwell, _LONGEST_TRIAL)
    }
    sigma = protocol.sigma[0 if protocol.directions[0] == "forward" else -1]
    hold = Hold(dynamics_of(chain.system), chain.start, sigma, measures=measures, **settings)
    while not hold.advance():
        pass
    held = hold.result()
    shapes = {measure.name: np.shape(getattr(held, measure.name)) for measure in measures}
    return {name: [(n, _kinds(chain.complex, n)) for n in shape] for name, shape in shapes.items()}


def _kinds(K: AnyComplex, count: int) -> list[str]:
    """The kinds of simplex of which a complex has so many."""
    kinds = [axis for dimension, axis in enumerate(SIMPLEX_AXES[:2]) if K.count(dimension) == count]
    # Higher simplices may be far too many to build, so they are counted only if nothing else fits.
    for dimension, axis in enumerate(SIMPLEX_AXES[2:], 2):
        try:
            if not kinds and count and K.count(dimension) == count:
                return [axis]
        except InputError:
            break
    return kinds


def _common(name: str, trials: Sequence[_Axes]) -> _Axes:
    """What several trials agree on, with the lengths of the first."""
    if len({len(axes) for axes in trials}) > 1:
        shapes = [tuple(n for n, _ in pick(trials, key=len)) for pick in (min, max)]
        raise InputError(
            f"The measure {name} gave the shape {shapes[0]} on one network and {shapes[1]} on "
            "another. Let it give the same number of dimensions on all."
        )
    return [
        (length, [kind for kind in kinds if all(kind in axes[axis][1] for axes in trials)])
        for axis, (length, kinds) in enumerate(trials[0])
    ]


def _named(name: str, trials: Sequence[_Axes]) -> tuple[str, ...]:
    """Name a measure's dimensions after what they count: ("node", "node_2"), or ("bins_dim_0",)."""
    dims: list[str] = []
    for axis, (_, kinds) in enumerate(_common(name, trials)):
        stem = kinds[0] if kinds else f"{name}_dim_{axis}"
        numbered = (f"{stem}_{number}" for number in itertools.count(2))
        dims.append(next(dim for dim in itertools.chain([stem], numbered) if dim not in dims))
    return tuple(dims)


def _completed(
    variant: Variant, dims: Mapping[str, tuple[str, ...]], trial: Mapping[str, _Axes]
) -> Variant:
    recording, N = variant.recipe.recording, variant.sizes[0]
    measures, shapes = [], {}
    for measure in recording.measures:
        own = dims[measure.name] if measure.dims is None else measure.dims
        measures.append(replace(measure, dims=own))
        if measure.built_in:
            shapes[measure.name] = tuple(
                N if d in SIMPLEX_AXES else len(measure.parts) for d in own
            )
        else:
            shapes[measure.name] = tuple(length for length, _ in trial[measure.name])
    recording = replace(recording, measures=tuple(measures), shapes=shapes, shapes_at=N)
    return replace(variant, recipe=replace(variant.recipe, recording=recording))
