"""Read a list of measures, as `System.hold` and a study's [record] take it."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._families._family import Model
from .._inputs import suggestion, whole
from ._built_in import BUILT_IN_MEASURES
from ._measure import Measure

_OWN_KEYS = ("function", "name", "samples", "dims")
# The attributes of a `Held` that no model declares.
_TAKEN = ("state", "series", "evaluations")

# Gives the function that a text such as "mine.py:winding" names.
FunctionLoader = Callable[[str], Callable[..., Any]]


def _refuse_files(reference: str) -> Callable[..., Any]:
    raise InputError(
        f"Only a study can name a function as {reference!r}. Pass the function itself."
    )


def measures_from(given: Any, load: FunctionLoader = _refuse_files) -> list[Measure]:
    """Check a list of names, functions, and tables that add settings to those, or one of them."""
    if isinstance(given, str | Mapping) or callable(given):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f'measures must be a list such as ["mean_frequency"], not {given!r}.')
    measures: dict[str, Measure] = {}
    for entry in given:
        measure = _measure_from(entry if isinstance(entry, Mapping) else {"function": entry}, load)
        if measures.setdefault(measure.name.lower(), measure) != measure:
            raise InputError(
                f"Two measures are called {measure.name}. Give one another name, as in "
                '{ function = ..., name = "other" }.'
            )
    return list(measures.values())


def _measure_from(table: Mapping[str, Any], load: FunctionLoader) -> Measure:
    function = table.get("function", table.get("name"))
    keywords = {key: value for key, value in table.items() if key not in _OWN_KEYS}
    if isinstance(function, str) and ":" not in function:
        measure = _built_in(function, table)
    else:
        function = load(function) if isinstance(function, str) else function
        _check_call(function, keywords)
        name = getattr(function, "__name__", "")
        measure = Measure(name, function, keywords, dims=_dims(table.get("dims")))
    name, samples = table.get("name", measure.name), table.get("samples", measure.samples)
    if not (isinstance(name, str) and name.isidentifier() and name.isascii()) or name[0] == "_":
        raise InputError(
            f"{name!r} cannot name a measure. Give it a name of ASCII letters, digits and _, as in "
            '{ function = ..., name = "winding" }.'
        )
    if name in BUILT_IN_MEASURES and measure.built_in != name:
        raise InputError(f"{name} is a built-in measure. Give yours another name.")
    return replace(measure, name=name, samples=whole(f"samples of {name}", samples, least=2))


def _built_in(name: str, table: Mapping[str, Any]) -> Measure:
    if name not in BUILT_IN_MEASURES:
        raise InputError(
            f"There is no built-in measure {name!r}. {suggestion(name, BUILT_IN_MEASURES, 0.6)} "
            'A study names one of your own as "mine.py:function".'
        )
    if unknown := sorted(table.keys() - {"function", "name", "samples"}):
        raise InputError(f"The built-in measure {name} takes no {unknown[0]}. Remove that key.")
    return BUILT_IN_MEASURES[name]


def _check_call(function: Any, keywords: Mapping[str, Any]) -> None:
    if not callable(function):
        raise InputError(
            f"A measure is a built-in one's name, a function, or a table with the key `function`, "
            f"not {function!r}."
        )
    try:
        inspect.signature(function).bind(None, **keywords)
    except ValueError:  # It has no signature, so only a call can tell.
        pass
    except TypeError as error:
        raise InputError(
            f"The measure {getattr(function, '__name__', function)} is called as "
            f"f(window, **keywords), which fails: {error}. A table's keys other than "
            f"{', '.join(_OWN_KEYS)} are its keywords."
        ) from None


def _dims(given: Any) -> tuple[str, ...] | None:
    if given is None:
        return None
    dims = tuple(given) if isinstance(given, list | tuple) else (given,)
    are_names = all(isinstance(dim, str) and dim.isidentifier() and dim[0] != "_" for dim in dims)
    if not are_names or len(set(dims)) < len(dims):
        raise InputError(f'dims must be different names, as in ["node", "node_2"], not {given!r}.')
    return dims


def refuse_taken_names(measures: Iterable[Measure], model: Model) -> None:
    """Raise InputError if a measure has the name of something else that a hold gives."""
    taken = {*_TAKEN, *model.phases, *(quantity.name for quantity in model.quantities())}
    for measure in measures:
        if measure.name in taken:
            raise InputError(f"A hold has its own {measure.name}. Give the measure another name.")
