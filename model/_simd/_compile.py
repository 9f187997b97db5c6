"""Compile with Numba, into a cache that is safe to keep.

Numba checks only the file of the function that it caches, not those of the functions it calls.
So the cache lives in a folder named after all the source of `model`. That folder is in the user's
cache directory, which also serves an install that is read-only.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba import extending, types

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime a function counts no references, and one that allocates fails to compile.
_KERNEL = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INLINED = {"no_cpython_wrapper": True, "forceinline": True, **_KERNEL}


@functools.cache
def _cache_folder() -> str | None:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    for root in (numba.config.CACHE_DIR, platformdirs.user_cache_dir("hodgesweep")):
        if root:
            folder = Path(root, "kernels", digest.hexdigest()[:16])
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return os.fspath(folder)
    return None


def kernel(function: F) -> F:
    """Compile and cache a function that Python calls. It cannot allocate."""
    folder = _cache_folder()
    # Numba reads its cache directory once, when a function is decorated.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return cast(F, numba.njit(cache=folder is not None, **_KERNEL)(function))
    finally:
        numba.config.CACHE_DIR = before


def subroutine(function: F) -> F:
    """Compile a part of a kernel, to be called from compiled code only."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_KERNEL)(function))


def inlined(function: F) -> F:
    """Compile a small part of a kernel into each of its callers."""
    return cast(F, numba.njit(**_INLINED)(function))


def allow_method(declared: Callable[..., Any]) -> None:
    """Let compiled code call a protocol's method on any NamedTuple that defines it.

    The tuple's class picks the method when the caller is compiled, so the call costs nothing.
    """
    name = declared.__name__

    @functools.wraps(declared)  # Numba takes the arguments from this signature.
    def pick(self: Any, *_: Any) -> Any:
        return getattr(self.instance_class, name, None)

    extending.overload_method(types.BaseNamedTuple, name, jit_options=_INLINED, strict=False)(pick)
