"""Keep compiled kernels in a folder that many processes and hosts may share.

Numba's own cache will not do. It numbers a function's files in an index that has no lock, so two
compilers at once can leave one precision's code under the other's name. It also misses a changed
callee in another file, and raises when the disk is full or a file is damaged.

Here a file is named after all that its code depends on, so there is no index and no need of a
lock. It starts with a checksum and is replaced in one step. Any trouble only costs a compilation.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import caching, serialize

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _Coder(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's way from compiled code to plain data and back."""

    def __init__(self) -> None:
        """Leave out Numba's search for a folder, which raises if none can be written."""


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The files of one function. Numba calls these methods before and after it compiles."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        roots = (numba.config.CACHE_DIR, platformdirs.user_cache_dir("hodgesweep"))
        self._folders = [Path(root, "kernels", _source_digest()) for root in roots if root]

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        """Where the code for these argument types and this processor may be, the best first."""
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        name = (self._function.__module__, self._function.__qualname__)
        key = repr((name, signature, codegen.magic_tuple(), versions))
        file = f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
        return [folder / file for folder in self._folders]

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load the code for these argument types, or give None if it must be compiled."""
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            with contextlib.suppress(Exception):  # Unpickling can raise anything.
                content = path.read_bytes()
                checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(body).digest() == checksum:
                    saved_for, code = pickle.loads(body)
                    # Two classes of one name look alike in the file's name, but not here.
                    if saved_for == signature:
                        return _Coder().rebuild(context, code)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save the code in the first folder that takes it, if any does."""
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        body = serialize.dumps((signature, _Coder().reduce(compiled)))
        for path in self._paths(signature, compiled.codegen):
            partial = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(body).digest() + body)
                partial.replace(path)
                return
            except OSError:
                with contextlib.suppress(OSError):
                    partial.unlink()
