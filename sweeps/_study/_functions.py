"""A user's own function: load it, and tell what it can be called with."""

import contextlib
import importlib
import inspect
import json
import re
import sys
import types
from pathlib import Path
from typing import Any

import numpy as np

from ...model import InputError
from ...model._internal import suggestion
from ._validation import shown
from .user_code._ownership import is_own
from .user_code._packing import Function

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
    """Run a Python file as a module that can import its neighbours.

    None of them stays imported, so that a notebook's next run sees what was edited since.
    """
    before = set(sys.modules)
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
        for name in [name for name in set(sys.modules) - before if _is_beside(name, path)]:
            del sys.modules[name]
    return module


def _is_beside(module: str, path: Path) -> bool:
    file = getattr(sys.modules[module], "__file__", None)
    return file is not None and Path(file).is_relative_to(path.parent) and is_own(module)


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
        remedy = suggestion(name, known, 0.6) if known else "Define it there."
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


def check_call(function: Function, keywords: dict[str, Any], first: str, *, rng: bool) -> None:
    """Refuse keywords with which function(first, **keywords) fails. `rng` adds that keyword."""
    signature = _signature(function)
    try:
        signature.bind(0, **dict.fromkeys(["rng"] * rng), **keywords)
    except TypeError as error:
        raise InputError(
            f"The function is called as f({first}, {'rng=rng, ' * rng}**keywords), which fails: "
            f"{error}."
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
