"""Pickle a user's function together with all of their own code that it uses."""

import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

from ....model import InputError
from ._contents import own_modules

Function = Callable[..., Any]


def pack(function: Function) -> bytes:
    """Pickle the function with the user's own modules by value, since workers lack their files."""
    names = own_modules(function) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules]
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
