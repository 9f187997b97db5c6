"""From a network's table to what a worker builds it from, with its parameters and files checked."""

import dataclasses
import hashlib
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...model import Complex, InputError, InputWarning
from ...model._internal import (
    GENERATORS,
    StackFile,
    apply_options,
    examine,
    examine_connectome,
    networkx_function,
    tables_of,
    weights_of,
)
from .._chain._streams import canonical
from .._spec._definition import CONTENT, OLD_HASH, Hashed
from .._spec._recipe import NetworkRecipe
from . import _functions
from ._input_files import Inputs
from ._network_tables import (
    ConnectomeTable,
    FileTable,
    NetworkTable,
    NetworkxTable,
    OptionsTable,
    PythonTable,
    parameters_of,
)
from ._validation import defaults_in
from .user_code._contents import contents_of
from .user_code._format_2_hash import fingerprint, overlooked
from .user_code._packing import Function, pack

# The options that may differ between the labels of one stack without its being parsed again.
_OF_A_SUBJECT = ("index", "threshold", "cliques")


@dataclass(frozen=True)
class Source:
    """A network that is ready to be built."""

    network: NetworkRecipe
    sizes: tuple[int, ...]
    # What decides the network, with the defaults filled in. A hash stands for a file or function.
    definition: dict[str, Any]
    # What that hash stands for.
    hashed: Hashed | None = None


class Packed(NamedTuple):
    """A user's function, for the workers and for the store."""

    pickle: bytes
    # Its hashes, under their keys in a definition, and what they stand for.
    hashes: dict[str, str]
    hashed: Hashed


def _changed(parameters: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in parameters.items()
        if key not in defaults or canonical(value) != canonical(defaults[key])
    }


def _options(table: OptionsTable, *, cliques: bool = False) -> dict[str, bool]:
    return {
        "cliques": cliques if table.cliques is None else table.cliques,
        "largest_component": table.largest_component,
        "line_graph": table.line_graph,
    }


def _reading_options(table: FileTable | ConnectomeTable) -> dict[str, Any]:
    return {
        key: value
        for key, value in table
        if value is not None and key not in ("kind", "model", "shuffle", "path", "name")
        if key not in ("largest_component", "line_graph")
    }


def _stack(table: FileTable, inputs: Inputs) -> StackFile:
    """Open a file that holds a stack, once for all the labels that take a network from it."""
    path = inputs.find(table.path)
    shared = {k: value for k, value in _reading_options(table).items() if k not in _OF_A_SUBJECT}
    return inputs.once(("stack", path, shared), lambda: StackFile(path, **shared))


def indices_in(inputs: Inputs, table: FileTable) -> list[int]:
    """List what index = "all" stands for."""
    stack = _stack(table, inputs)
    return inputs.once(("indices", id(stack)), stack.indices)


def _fixed(table: FileTable | ConnectomeTable, inputs: Inputs) -> Source:
    """Read the network of a file or a connectome, which is the same for every chain."""
    given = _reading_options(table)
    if isinstance(table, FileTable):
        path = inputs.find(table.path)
        own = {key: given[key] for key in _OF_A_SUBJECT if key in given}
        reading = inputs.once(
            (path, given),
            lambda: (
                _stack(table, inputs).examine(**own) if "index" in own else examine(path, **given)
            ),
        )
        inputs.hashes[table.path], named = reading.sha256, {}
    else:
        reading = inputs.once((table.name, given), lambda: examine_connectome(table.name, **given))
        inputs.hashes[table.name], named = reading.sha256, {"name": table.name}
    options = _options(table, cliques=reading.cliques)
    K = apply_options(reading.complex, **options)
    how_read = {key: value for key, value in given.items() if not key.startswith("max_")}
    hashes = {OLD_HASH: reading.sha256, CONTENT: _network_hash(K)}
    name = table.path if isinstance(table, FileTable) else table.name
    return Source(
        NetworkRecipe(table.kind, changed=named, shuffle=table.shuffle, fixed=K),
        (reading.complex.nodes,),
        {**named, **how_read, **options, "shuffle": table.shuffle, **hashes},
        Hashed(name, f"{K.nodes:,} nodes and {K.count(1):,} links", is_code=False),
    )


def _network_hash(K: Complex) -> str:
    """A SHA-256 of a complex, which does not depend on the rest of its file."""
    names, facets, cliques = tables_of(K)
    weights, facets = weights_of(K), sorted(facets, key=lambda table: table.shape)
    outline = [list(map(str, names)), [table.shape for table in facets], cliques]
    digest = hashlib.sha256(json.dumps(outline).encode())
    for table in facets:
        digest.update(table.astype("<i8").tobytes())
    if weights is not None:
        digest.update(weights.astype("<f8").tobytes())
    return digest.hexdigest()


def _packed(function: Function) -> Packed:
    pickled, contents = pack(function), contents_of(function)
    name = f"the function {getattr(function, '__name__', type(function).__name__)}"
    if contents.unhashed:
        warnings.warn(
            f"A store cannot notice a change in what {name} takes from "
            f"{', '.join(contents.unhashed)}. After such a change, use a new label or store.",
            InputWarning,
            stacklevel=2,
        )
    hashes = {OLD_HASH: fingerprint(function), CONTENT: contents.sha256}
    hashed = Hashed(name, contents.text, is_code=True, overlooked=tuple(overlooked(function)))
    return Packed(pickled, hashes, hashed)


def packed_call(
    reference: Any, keywords: dict[str, Any], first: str, inputs: Inputs, *, rng: bool = True
) -> tuple[Packed, dict[str, Any]]:
    """Check and pack a user's function, whose `first` argument is named in messages.

    Also give the keywords that are not at their defaults. The function is not called here, where it
    could end the run.
    """
    function = inputs.function(reference)
    _functions.check_call(function, keywords, first, rng=rng)
    packed = inputs.once(("function", id(function)), lambda: _packed(function))
    return packed, _changed(keywords, _functions.defaults_of(function))


def _own(table: PythonTable, sizes: tuple[int, ...], inputs: Inputs) -> Source:
    keywords = dict(table.model_extra or {})
    packed, changed = packed_call(table.function, keywords, "N", inputs)
    network = NetworkRecipe("python", keywords, changed, function=packed.pickle)
    return Source(network, sizes, changed | packed.hashes, packed.hashed)


def _built_in(table: NetworkTable, sizes: tuple[int, ...]) -> Source:
    parameters = parameters_of(table)
    limits = {key: limit for key, limit in table if key == "max_simplices" and limit}
    for N in sizes:
        try:
            GENERATORS[table.kind].refuse_impossible(N, **parameters, **limits)
        except InputError as error:
            raise InputError(f"At N = {N}, {error}") from None
    if isinstance(table, NetworkxTable):
        changed = _changed(parameters, _functions.defaults_of(networkx_function(table.generator)))
        return Source(NetworkRecipe(table.kind, parameters, changed), sizes, changed)
    changed = _changed(parameters, defaults_in(type(table)))
    return Source(NetworkRecipe(table.kind, parameters, changed), sizes, parameters)


def source_of(table: NetworkTable, sizes: tuple[int, ...], inputs: Inputs) -> Source:
    """Check a network's table at every size, and read its file if it has one."""
    if isinstance(table, FileTable | ConnectomeTable):
        return _fixed(table, inputs)
    if isinstance(table, PythonTable):
        source = _own(table, sizes, inputs)
    else:
        source = _built_in(table, sizes)
    if not isinstance(table, OptionsTable):
        return source
    options = _options(table)
    network = dataclasses.replace(
        source.network, options=options, shuffle=table.shuffle, max_simplices=table.max_simplices
    )
    definition = {**source.definition, **options, "shuffle": table.shuffle}
    return dataclasses.replace(source, network=network, definition=definition)
