"""Take one value apart, into its kind and the values that it holds.

Most objects are taken apart as pickle does it. The special cases are those in which pickle would
fail, or would show something that changes with use or from one process to the next.
"""

import contextlib
import copyreg
import enum
import functools
import hashlib
import logging
import os
import random
import sys
import types
from collections.abc import ItemsView, Iterable, KeysView, ValuesView
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np
from scipy import sparse

from ....model import Complex
from ....model._internal import tables_of, weights_of
from ._ownership import is_own

# Values, each with the way to it from the value that holds it, such as ".shape" or "[0]".
HeldValues = list[tuple[str, Any]]

_WRITTEN_BY_REPR = {type(None), type(...), bool, int, float, complex, str, bytes, range}

# Attributes that are documentation, caches, or Python's own records. None of them counts.
_BOOKKEEPING = {
    *("__doc__", "__module__", "__name__", "__qualname__", "__firstlineno__", "__file__"),
    *("__annotations__", "__annotate__", "__annotate_func__", "__annotations_cache__"),
    *("__type_params__", "__orig_bases__", "__orig_class__", "__parameters__", "__signature__"),
    *("__dict__", "__weakref__", "__slots__", "__slotnames__", "__static_attributes__"),
    *("__dataclass_fields__", "__dataclass_params__", "__match_args__", "_abc_impl"),
    *("__builtins__", "__cached__", "__loader__", "__package__", "__path__", "__spec__"),
    *("__warningregistry__", "__networkx_cache__"),
}


@dataclass(frozen=True)
class Parts:
    """One value, taken apart. `kind` and `held` decide its hash."""

    kind: str
    held: HeldValues = field(default_factory=list)
    summary: str = ""  # what to call the value if it is too long to show
    is_set: bool = False  # then the order of `held` is an accident
    unseen: str = ""  # what the value is, such as "a lock", if it cannot be hashed


def literal(value: Any, depth: int = 3) -> str | None:
    """Write out numbers, strings and shallow containers of them. Give None for anything else."""
    kind = type(value)
    if kind in _WRITTEN_BY_REPR:
        return repr(value)
    if isinstance(value, np.generic):
        is_number = value.dtype.kind in "biufc"
        return f"{kind.__name__}({value.item()!r})" if is_number else repr(value)
    if depth == 0 or kind not in (list, tuple, dict, set, frozenset):
        return None
    items = []
    for item in value:
        text = literal(item, depth - 1)
        if text is not None and kind is dict:
            entry = literal(value[item], depth - 1)
            text = None if entry is None else f"{text}: {entry}"
        if text is None:
            return None
        items.append(text)
    if kind in (set, frozenset):
        return f"{kind.__name__}({{{', '.join(sorted(items))}}})"
    brackets = "[]" if kind is list else "()" if kind is tuple else "{}"
    return brackets[0] + ", ".join(items) + brackets[1]


def library_name(value: Any) -> str | None:
    """The name under which a library offers a function or class, or None if none does.

    It is the shortest name, such as "networkx.path_graph", since libraries move their inner files.
    """
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    module = getattr(value, "__module__", None)
    if isinstance(value, np.ufunc):  # many do not know their module
        homes = ["numpy", "scipy.special", module or "numpy"]
    elif isinstance(name, str) and isinstance(module, str) and not is_own(module):
        steps = module.split(".")
        homes = [".".join(steps[:count]) for count in range(1, len(steps) + 1)]
    else:
        return None
    for home in homes:
        with contextlib.suppress(AttributeError, KeyError):
            if functools.reduce(getattr, str(name).split("."), sys.modules[home]) is value:
                return f"{home}.{name}"
    return None


def attributes(members: Any, prefix: str = "") -> HeldValues:
    """List the attributes that count, in the order of their names."""
    names = sorted(name for name in members if name not in _BOOKKEEPING)
    return [(f"{prefix}.{name}", members[name]) for name in names]


def parts_of(value: Any) -> Parts:
    """Take apart a value that is no function, class or module. This may raise anything."""
    kind = type(value)
    if kind in (list, tuple):
        return Parts(kind.__name__, _items(value))
    if kind in (dict, types.MappingProxyType):
        return Parts(kind.__name__, _entries(value.items()))
    if kind in (set, frozenset):
        return Parts(kind.__name__, [("{…}", member) for member in value], is_set=True)
    if kind is np.ndarray:
        return _array(value)
    if isinstance(value, PurePath):
        return Parts(f"Path({value.as_posix()!r})")
    if isinstance(value, np.dtype):
        return Parts(f"dtype {value}")
    if isinstance(value, logging.Logger):  # it is named after its module, whose name varies
        return Parts("logger")
    if any(value is getattr(f, "__self__", None) for f in (np.random.rand, random.random)):
        return Parts(f"the global {kind.__name__}")  # each process seeds it differently
    if value is os.environ:
        return Parts("os.environ", unseen="the environment")
    fields = _fields(value)
    held = _pickled(value) if fields is None else attributes(fields)
    if name := library_name(kind):
        return Parts(name, held, _summary(value))
    return Parts(kind.__name__, [(".__class__", kind), *held], _summary(value))


def _items(items: Iterable[Any]) -> HeldValues:
    return [(f"[{index}]", item) for index, item in enumerate(items)]


def _entries(entries: Iterable[tuple[Any, Any]]) -> HeldValues:
    held = []
    for index, (key, item) in enumerate(entries):
        if text := literal(key):
            held.append((f"[{text}]", item))
        else:
            held += [(f".keys()[{index}]", key), (f".values()[{index}]", item)]
    return held


def _array(array: np.ndarray[Any, Any]) -> Parts:
    kind = f"{' × '.join(map(str, array.shape)) or '0-dimensional'} array of {array.dtype}"
    # The bytes of these arrays hold addresses or padding, so they count by their items.
    if array.dtype.hasobject or array.dtype.names or array.dtype.char in "gG" or array.size <= 10:
        return Parts(kind, [("", array.tolist())])
    return Parts(kind, [(".sha256", hashlib.sha256(array.tobytes()).hexdigest())])


def _is_a(value: Any, module: str, *classes: str) -> bool:
    """`isinstance` for a library's classes, without importing the library."""
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in classes)


def _named(value: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name, None) for name in names}


def _fields(value: Any) -> dict[str, Any] | None:
    """What defines a value for which pickle will not do, or None if it will."""
    if isinstance(value, enum.Enum):
        return _named(value, "name", "value")
    if isinstance(value, types.MethodType | staticmethod | classmethod):
        return _named(value, "__func__", "__self__")
    if isinstance(value, property):
        return _named(value, "fget", "fset", "fdel")
    if isinstance(value, functools.cached_property):
        return _named(value, "func")
    if isinstance(value, functools.partial):
        return _named(value, "func", "args", "keywords") | vars(value)
    if isinstance(value, functools.singledispatchmethod):
        return _named(value, "dispatcher")
    if _is_a(value, "functools", "_lru_cache_wrapper"):
        return _named(value, "__wrapped__")
    if isinstance(value, set | frozenset):
        return {"members": set(value), **getattr(value, "__dict__", {})}
    if (
        isinstance(value, KeysView | ValuesView | ItemsView)
        and type(value).__module__ == "builtins"
    ):
        return {"items": list(value)}
    if isinstance(value, Complex):
        names, facets, cliques = tables_of(value)
        return {"names": names, "facets": facets, "cliques": cliques, "weights": weights_of(value)}
    return _library_fields(value)


def _library_fields(value: Any) -> dict[str, Any] | None:
    """The same for the objects of scientific libraries, which cache or rearrange their data."""
    if sparse.issparse(value):
        entries = value.tocoo(copy=True)
        entries.has_canonical_format = False
        entries.sum_duplicates()  # it sorts them too
        places = np.array(entries.coords, dtype=np.int64)
        return {"shape": tuple(map(int, value.shape)), "coords": places, "data": entries.data}
    if _is_a(value, "numpy.ma", "MaskedArray"):
        mask = np.ma.getmaskarray(value)
        return {"data": np.asarray(value), "mask": mask, "filled": value.filled()}
    if isinstance(value, np.vectorize):
        return _named(value, "pyfunc", "otypes", "excluded", "signature")
    if _is_a(value, "pandas", "DataFrame"):
        columns = [column for _, column in value.items()]
        return _named(value, "index", "columns", "attrs") | {"data": columns}
    if _is_a(value, "pandas", "Series", "Index"):
        data = value.to_numpy(None if isinstance(value.dtype, np.dtype) else object)
        fields = _named(value, "name", "dtype", "attrs") | {"data": data}
        return fields | _named(value, "index" if _is_a(value, "pandas", "Series") else "names")
    if _is_a(value, "xarray", "DataArray", "Dataset"):
        return {"contents": value.to_dict(data="array")}
    # Numba's signatures count if the user gave them. Otherwise they only record the calls so far,
    # and only a private flag tells which is the case.
    if _is_a(value, "numba.core.dispatcher", "Dispatcher"):
        given = [] if getattr(value, "_can_compile", True) else value.nopython_signatures
        declared = {"signatures": list(map(str, given)), "locals": str(value.locals)}
        return _named(value, "py_func", "targetoptions") | declared
    if _is_a(value, "numba.np.ufunc.dufunc", "DUFunc"):
        given = value.types if getattr(value, "_frozen", False) else []
        return _named(value, "__wrapped__", "identity") | {"signatures": given}
    return None


def _pickled(value: Any) -> HeldValues:
    """What pickle would keep of an object, without the results of its cached properties."""
    kind = type(value)
    reducer: Any = copyreg.dispatch_table.get(kind)
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):  # pickle would keep only a name
        if is_own(kind.__module__):
            return [(".name", reduced), *attributes(getattr(value, "__dict__", {}))]
        if callable(value):
            raise TypeError("A library's wrapper hides the function in it.")
        return [(".name", reduced)]
    make, arguments, state, items, entries = (*reduced, None, None, None)[:5]
    held: HeldValues = []
    if make is not kind and getattr(make, "__module__", None) != "copyreg":
        held.append((".made_by", make))
    held += [(f".args{step}", item) for step, item in _items(arguments or ()) if item is not kind]
    match state:
        case (dict() | None as ordinary, dict() as slots) if hasattr(kind, "__slots__"):
            state = (ordinary or {}) | slots
    if isinstance(state, dict) and all(isinstance(name, str) for name in state):
        held += attributes({name: state[name] for name in state if not _is_cached(kind, name)})
    elif state is not None:
        held.append((".state", state))
    return held + _items(items or ()) + _entries(entries or ())


def _is_cached(kind: type, name: str) -> bool:
    return isinstance(getattr(kind, name, None), functools.cached_property)


def _summary(value: Any) -> str:
    if sparse.issparse(value):
        return f"sparse {' × '.join(map(str, value.shape))} matrix"
    if isinstance(value, Complex):
        return f"Complex of {value.nodes} nodes"
    if _is_a(value, "networkx", "Graph"):
        return f"{type(value).__name__} of {len(value)} nodes"
    return type(value).__name__
