"""The hash by which releases up to 0.3.0 knew a user's function.

Their stores must still resume, so `fingerprint` and `weights_fingerprint` must never change, not
even to mend a fault. The hash that sees more is in `_contents.py`.
"""

import contextlib
import functools
import hashlib
import inspect
import json
import site
import sys
import sysconfig
import textwrap
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....model import Complex
from ....model._internal import tables_of, weights_of
from ._packing import Function

# Values that are no data of the user's, though the hash finds nothing in them.
_NOT_DATA = (types.NoneType, types.ModuleType, type, np.ufunc, types.GenericAlias, types.UnionType)
# The same goes for the objects of these modules, such as those inside any dataclass.
_MODULES_WITHOUT_DATA = ("dataclasses", "enum", "logging", "typing")


@functools.cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return [Path(folder).resolve() for folder in folders]


def _was_own(module: str | None) -> bool:
    """Whether those releases took a module for the user's own."""
    if module is None or module == "__main__" or module not in sys.modules:
        return True
    file = getattr(sys.modules[module], "__file__", None)
    if not file or not file.endswith(".py") or module.split(".")[0] == __name__.split(".")[0]:
        return False
    return not any(map(Path(file).resolve().is_relative_to, _library_folders()))


def _names_in(code: types.CodeType) -> set[str]:
    inner = (_names_in(item) for item in code.co_consts if isinstance(item, types.CodeType))
    return set(code.co_names).union(*inner)


def _used_by(value: Any) -> list[Any]:
    """The values that one value refers to, as far as they are the user's own code or data."""
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *sorted(value.keywords.items())]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, Complex):
        return tables_of(value)
    if type(value).__module__.startswith("networkx.") and hasattr(value, "edges"):
        return [list(value.nodes), list(value.edges(data=True))]
    if inspect.isclass(value):
        members = [item for name, item in vars(value).items() if name[0] != "_" or callable(item)]
        return members if _was_own(value.__module__) else []
    if not inspect.isfunction(value):
        if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if _was_own(type(value).__module__):
            return [type(value), getattr(value, "__dict__", None)]
        return []
    if not _was_own(value.__module__):
        return []
    names = sorted(_names_in(value.__code__))
    outer = [value.__globals__[name] for name in names if name in value.__globals__]
    for cell in value.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty cell
            outer.append(cell.cell_contents)
    modules = [vars(item) for item in outer if inspect.ismodule(item) and _was_own(item.__name__)]
    members = [module[name] for module in modules for name in names if name in module]
    return [*outer, *members, value.__defaults__, value.__kwdefaults__]


def _reached(function: Function) -> Iterator[Any]:
    """The function, and the user's own functions and values that it refers to, however deeply."""
    seen, waiting = {}, [function]
    while waiting:
        value = waiting.pop()
        if isinstance(value, str | int | float):
            yield value
        elif id(value) not in seen:
            seen[id(value)] = value  # kept alive, so that its id is not used again
            yield value
            waiting += _used_by(value)


def _compiled_form(code: types.CodeType) -> list[Any]:
    constants = [
        _compiled_form(item) if isinstance(item, types.CodeType) else _content(item)
        for item in code.co_consts
    ]
    return [code.co_code, code.co_names, constants]


def _source(function: types.FunctionType) -> str:
    # A lambda's source is the whole statement around it.
    if function.__name__ != "<lambda>":
        with contextlib.suppress(OSError, SyntaxError):
            return textwrap.dedent(inspect.getsource(function.__code__)).strip()
    return repr(_compiled_form(function.__code__))


def _content(value: Any) -> str:
    """The text that stands for a value in the fingerprint. It is empty for a mere container."""
    if inspect.isfunction(value):
        # A library's function counts by name, so that upgrading the library changes no hash.
        return _source(value) if _was_own(value.__module__) else value.__qualname__
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, set | frozenset):
        return repr(sorted(map(repr, value)))
    return repr(value) if isinstance(value, str | int | float | np.generic | Path) else ""


def fingerprint(function: Function) -> str:
    """A SHA-256 of the function's source, and of the user's code and constants that it uses."""
    contents = [*map(_content, _reached(function))]
    if inspect.isfunction(function):
        contents[0] = _source(function)  # even if it is installed
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest()


def weights_fingerprint(function: Function) -> str | None:
    """A SHA-256 of the weights of the complexes that it uses, which `fingerprint` leaves out."""
    found = [weights_of(K) for K in _reached(function) if isinstance(K, Complex)]
    contents = [_content(weights) for weights in found if weights is not None]
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest() if contents else None


def _is_overlooked(value: Any) -> bool:
    """Whether a value holds data that `fingerprint` does not see."""
    kind = type(value)
    if isinstance(value, _NOT_DATA) or kind.__module__ in _MODULES_WITHOUT_DATA:
        return False
    if inspect.isroutine(value) or inspect.ismemberdescriptor(value):
        return False
    if isinstance(value, list | tuple | dict) or _content(value):
        return False
    if kind.__module__.startswith("networkx.") and hasattr(value, "edges"):
        return bool(value.graph) or any(data for _, data in value.nodes(data=True))
    if kind.__name__ == "_tuplegetter":  # a named tuple's field, whose value is in the tuple
        return False
    if _was_own(kind.__module__):
        # Only `__dict__` was read, which lacks what is kept in slots.
        return any(vars(base).get("__slots__") for base in kind.__mro__)
    return not _used_by(value)


def overlooked(function: Function) -> list[str]:
    """The kinds of data, such as "csr_array", that the function uses and `fingerprint` misses."""
    return sorted({type(value).__name__ for value in _reached(function) if _is_overlooked(value)})
