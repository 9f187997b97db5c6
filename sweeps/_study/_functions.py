"""A user's own generator: load it, tell when it has changed, and pack it for workers."""

import contextlib
import functools
import hashlib
import importlib
import inspect
import json
import re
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

from ...model._errors import InputError
from ._tables import shown, suggestion

Function = Callable[..., Any]

_SEQUENCE = re.compile(r"\b(list|tuple|sequence|iterable|array|ndarray|arraylike)\b", re.I)


def split(reference: Any) -> tuple[str, str]:
    """The file or module, and the function's name."""
    source, _, name = reference.rpartition(":") if isinstance(reference, str) else ("", "", "")
    if not source or not name.isidentifier():
        raise InputError(
            f'Name a file and a function, as in "mine.py:make", not {shown(reference)}.'
        )
    return source, name


def run_file(path: Path) -> types.ModuleType:
    """Run a Python file as a module that can import its neighbours, and that nothing can import."""
    module = types.ModuleType(f"_hodgesweep_generator_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look there
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} fails to load: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
        del sys.modules[module.__name__]
    return module


def import_module(name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise InputError(
            f"'{name}' cannot be imported: {error}. For a file, write \"{name}.py:...\"."
        ) from error


def function_in(module: types.ModuleType, name: str) -> Function:
    function: Function | None = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        remedy = suggestion(name, known) if known else "Define it there."
        raise InputError(f"{module.__file__} has no function '{name}'. {remedy}")
    return function


def _signature(function: Function) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError) as error:
        raise InputError("Give a Python function: def make(N, rng): ...") from error


def keywords_of(function: Function) -> list[str] | None:
    """The keywords that a study may give it, or None if it takes any."""
    parameters = _signature(function).parameters
    if any(p.kind is p.VAR_KEYWORD and "backend" not in p.name for p in parameters.values()):
        return None
    return [name for name in parameters if name not in ("N", "rng") and "backend" not in name]


def check_call(function: Function, keywords: dict[str, Any]) -> None:
    """Refuse keywords with which function(N, rng=rng, **keywords) cannot be called."""
    signature = _signature(function)
    try:
        signature.bind(0, rng=None, **keywords)
    except TypeError as error:
        raise InputError(
            f"The function is called as f(N, rng=rng, **keywords), which fails: {error}."
        ) from None


def defaults_of(function: Function) -> dict[str, Any]:
    """The defaults that a study could spell."""
    defaults = {}
    for name, parameter in _signature(function).parameters.items():
        with contextlib.suppress(TypeError, ValueError):
            defaults[name] = json.loads(json.dumps(parameter.default, allow_nan=False))
    return defaults


def list_parameters(function: Function) -> set[str]:
    """The parameters that take a list, by their default, annotation or numpydoc type."""
    documented = dict(re.findall(r"^\s*(\w+)\s*: *(.*)$", inspect.getdoc(function) or "", re.M))
    return {
        name
        for name, parameter in _signature(function).parameters.items()
        if parameter.kind is parameter.VAR_POSITIONAL
        or isinstance(parameter.default, list | tuple | np.ndarray)
        or _SEQUENCE.search(f"{parameter.annotation} {documented.get(name, '')}")
    }


@functools.cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return [Path(folder).resolve() for folder in folders]


def _is_own(module: str | None) -> bool:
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
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *sorted(value.keywords.items())]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if inspect.isclass(value):
        members = [item for name, item in vars(value).items() if name[0] != "_" or callable(item)]
        return members if _is_own(value.__module__) else []
    if not inspect.isfunction(value):
        if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        return [type(value), getattr(value, "__dict__", None)] * _is_own(type(value).__module__)
    if not _is_own(value.__module__):
        return []
    names = sorted(_names_in(value.__code__))
    outer = [value.__globals__[name] for name in names if name in value.__globals__]
    for cell in value.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty cell
            outer.append(cell.cell_contents)
    modules = [vars(item) for item in outer if inspect.ismodule(item) and _is_own(item.__name__)]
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


def _content(value: Any) -> str:
    if inspect.isfunction(value) and _is_own(value.__module__):
        try:
            return textwrap.dedent(inspect.getsource(value.__code__)).strip()
        except (OSError, SyntaxError):
            return repr(_compiled_form(value.__code__))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, set | frozenset):
        return repr(sorted(map(repr, value)))
    return repr(value) if isinstance(value, str | int | float | np.generic) else ""


def fingerprint(function: Function) -> str:
    """A SHA-256 of the function's source, and of the user's code and constants that it uses."""
    return hashlib.sha256(json.dumps([*map(_content, _reached(function))]).encode()).hexdigest()


def pack(function: Function) -> bytes:
    """Pickle the function with the user's own modules by value, since workers lack their files."""
    names = {
        value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
        for value in _reached(function)
    }
    own = {name for name in names if name in sys.modules and _is_own(name)}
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
