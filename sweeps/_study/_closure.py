"""What a user's function consists of: a hash of that, and a pickle that holds all of it."""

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
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from ...model import Complex, InputError
from ...model._internal import tables_of, weights_of

Function = Callable[..., Any]


@functools.cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return [Path(folder).resolve() for folder in folders]


def is_own(module: str | None) -> bool:
    """Whether a module is the user's own, which a worker cannot be expected to have."""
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
        return members if is_own(value.__module__) else []
    if not inspect.isfunction(value):
        if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        return [type(value), getattr(value, "__dict__", None)] * is_own(type(value).__module__)
    if not is_own(value.__module__):
        return []
    names = sorted(_names_in(value.__code__))
    outer = [value.__globals__[name] for name in names if name in value.__globals__]
    for cell in value.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty cell
            outer.append(cell.cell_contents)
    modules = [vars(item) for item in outer if inspect.ismodule(item) and is_own(item.__name__)]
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
        return _source(value) if is_own(value.__module__) else value.__qualname__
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


def pack(function: Function) -> bytes:
    """Pickle the function with the user's own modules by value, since workers lack their files."""
    names = {
        value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
        for value in _reached(function)
    }
    own = {name for name in names if name in sys.modules and is_own(name)}
    modules = [sys.modules[name] for name in own - cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(
            f"The function cannot be sent to workers: {error}. Let it use only values that pickle."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
