"""The studies that ship with the package."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...model import InputError

if TYPE_CHECKING:
    import xarray as xr


def run_shipped(
    name: str,
    folder: Path,
    *,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> tuple[xr.Dataset, Path, int]:
    """Copy a study into a folder and run it. Give its dataset, its store and the exit status."""
    from .._driver._run import run
    from .._study._study import Study

    text = resources.files("hodgesweep.sweeps.studies").joinpath(f"{name}.toml").read_text("utf-8")
    path, store = folder / f"{name}.toml", folder / f"{name}.zarr"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    elif path.read_text(encoding="utf-8", errors="replace") != text:
        raise InputError(
            f"{path} differs from the study that ships with hodgesweep. Run it as it is with "
            f"`hodgesweep run {path}`, or give another folder with --output."
        )
    study = Study(**{**tomllib.loads(text), **changes}) if changes else path
    ds = run(study, store=store, workers=workers, client=scheduler)
    print(f"study   {path}\nstore   {store}")
    return ds, store, int((ds["status"] == 2).any())
