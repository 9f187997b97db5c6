"""Tell the user's own modules from installed libraries."""

import functools
import importlib.util
import sys
import sysconfig
from pathlib import Path

_THIS_PACKAGE = __name__.partition(".")[0]


def is_own(module: str | None) -> bool:
    """Whether a module is the user's own Python, which a worker cannot be expected to have."""
    if module is None or module == "__main__" or module not in sys.modules:
        return True
    file = getattr(sys.modules[module], "__file__", None)
    return (not file or file.endswith(".py")) and not is_library(module)


def is_library(module: str) -> bool:
    """Whether a module is part of Python, of hodgesweep or of an installed library.

    The module is not imported. A project that is installed in editable mode is no library.
    """
    package = module.partition(".")[0]
    if package == _THIS_PACKAGE:
        return True
    if module in sys.modules:
        members = getattr(sys.modules[module], "__dict__", {})
        spec, file = members.get("__spec__"), members.get("__file__")
    else:
        spec = importlib.util.find_spec(module) if module == package else None
        file = spec.origin if spec and spec.has_location else None
    if file:
        return _is_installed(file, module)
    if spec is None:
        # It cannot be found, or was made in memory, as compiled libraries make their submodules.
        return module != package and is_library(package)
    # A package without __init__.py has only folders. A module built into Python has none.
    return all(_is_installed(folder, module) for folder in spec.submodule_search_locations or ())


@functools.cache
def _is_installed(location: str, module: str) -> bool:
    """Whether an installer put a module's file or folder where it is."""
    path = Path(location).absolute()
    real = path.resolve()
    if {"site-packages", "dist-packages"} & set(real.parts):
        return True
    if real.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve()):
        return True
    # `pip install --target` lists the files in a RECORD beside the top-level package.
    depth = module.count(".") + (1 if path.stem == "__init__" else 0)
    if depth >= len(path.parents):
        return False
    folder = path.parents[depth]
    entry = path.relative_to(folder).as_posix() + ("/" if path.is_dir() else ",")
    return any(
        line.startswith(entry)
        for record in folder.glob("*.dist-info/RECORD")
        for line in record.read_text("utf-8", errors="replace").splitlines()
    )
