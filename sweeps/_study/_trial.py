"""Try a model on a label's first network, where nothing less can show that it is sound.

That is so for a user's own equations, and for a model that needs weights.
"""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...cluster._internal import memory_here
from ...model import Complex, InputError
from ...model._internal import AnyComplex, Model, Own
from .._chain._cost import least_memory_on
from .._chain._realisation import build_complex, realise
from .._spec._definition import Hashed
from .._spec._recipe import Recipe, call_packed
from ._entries import Entry
from ._input_files import Inputs
from ._network_tables import PythonTable
from ._sources import Source, packed_call
from .user_code._format_2_hash import weights_fingerprint


@contextlib.contextmanager
def _users_code() -> Iterator[None]:
    try:
        yield
    except (InputError, Warning):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"Your function fails with {type(error).__name__}: {error}") from error


def _first_network(source: Source, seed: int, inputs: Inputs) -> AnyComplex:
    network, N = source.network, source.sizes[0]
    need = least_memory_on(network, N, has_phase_on_nodes=network.kind == "complete")
    if need > memory_here():
        raise InputError(
            f"This model is first tried here, at its smallest size, and N = {N:,} needs at least "
            f"{need / 1e9:,.1f} GB of memory, which this machine lacks. Add a smaller size."
        )
    build = functools.partial(build_complex, network, N, seed)
    with _users_code():
        return inputs.once(("first network", id(source)), build)


def declared(
    entry: Entry, source: Source, seed: int, inputs: Inputs
) -> tuple[Model, dict[str, Any], Hashed | None]:
    """Give a label's model as a worker needs it, what defines it besides its name, and its code."""
    model, hashed = entry.model, None
    defined = {key: value for key, value in model.keys.items() if value is not None}
    functions = [entry.network.function] if isinstance(entry.network, PythonTable) else []
    if isinstance(model, Own):
        functions.append(model.function)
        keywords = dict(model.keywords)
        packed, changed = packed_call(model.function, keywords, "K", inputs, rng=False)
        model = replace(model, function=functools.partial(call_packed, packed.pickle))
        defined, hashed = changed | packed.hashes, packed.hashed
        K = _first_network(source, seed, inputs)
        with _users_code():
            model = model.declared_by(model.equations(K))
        if not model.has_sigma:
            raise InputError('Nothing is swept. Give some term a gain such as {"sigma": 1}.')
    for at, function in enumerate(functions if model.uses_weights else ()):
        if sha256_of_weights := weights_fingerprint(inputs.function(function)):
            defined[f"weights_{at}_sha256"] = sha256_of_weights
    return model, defined, hashed


def try_out(recipe: Recipe, source: Source, seed: int, inputs: Inputs) -> None:
    """Make a chain's system and first state, which checks them, but hold nothing."""
    if recipe.model.uses_weights:
        K = _first_network(source, seed, inputs)
        if isinstance(K, Complex):
            recipe = replace(recipe, network=replace(recipe.network, fixed=K, shuffle=False))
        with _users_code():
            realise(recipe, source.sizes[0], seed)
