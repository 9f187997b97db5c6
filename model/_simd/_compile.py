"""Decorators that compile kernels and their parts with Numba."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import extending, types
from numba.core.registry import CPUDispatcher

from ._cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime a function counts no references, and one that allocates fails to compile.
_KERNEL = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INLINED = {"no_cpython_wrapper": True, "forceinline": True, **_KERNEL}


class _CachedKernel(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit(cache=True)` gives, with our cache in place of Numba's."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, locals={}, targetoptions={"nopython": True, **_KERNEL})
        self._cache = KernelCache(function)


def kernel(function: F) -> F:
    """Compile and cache a function that Python calls. It cannot allocate."""
    return cast(F, _CachedKernel(function))


def subroutine(function: F) -> F:
    """Compile a part of a kernel, to be called from compiled code only."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_KERNEL)(function))


def inlined(function: F) -> F:
    """Compile a small part of a kernel into each of its callers."""
    return cast(F, numba.njit(**_INLINED)(function))


def pasted(function: F) -> F:
    """Paste a function that calls large ones into its caller, before either is compiled.

    Numba optimises a function anew with all that it calls, so each level of calls takes seconds.
    """
    return cast(F, numba.njit(inline="always", **_KERNEL)(function))


def allow_method(declared: Callable[..., Any]) -> None:
    """Let compiled code call a protocol's method on any NamedTuple that defines it.

    The tuple's class picks the method when the caller is compiled, so the call costs nothing.
    """
    name = declared.__name__

    @functools.wraps(declared)  # Numba takes the arguments from this signature.
    def pick(self: Any, *_: Any) -> Any:
        return getattr(self.instance_class, name, None)

    extending.overload_method(types.BaseNamedTuple, name, jit_options=_INLINED, strict=False)(pick)
