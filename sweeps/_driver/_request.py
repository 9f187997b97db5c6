"""What a caller asked for, checked before anything is started or written."""

from __future__ import annotations

import functools
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...cluster import ClusterError
from ...cluster._internal import Batch
from ...model import InputError
from .._spec._definition import Definition
from .._spec._plan import Plan
from .._store._definitions import definitions_in
from .._store._folder import Folder, Location, folder_at
from .._store._manifest import Manifest
from .._study._planning import plan as plan_of
from .._study._study import Study

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class RunRequest:
    """A plan, its store, and where to run it: on `client`, else by `batch`, else locally."""

    plan: Plan
    folder: Folder
    # The folder of the study's file, if it has one.
    origin: Path | None
    client: Client | str | None
    batch: Batch | None
    workers: int | None
    # The most threads for one chain, or None for whatever cores are idle.
    threads: int | None
    # Whether to read and check every recording first.
    verify: bool
    # Whether to go on with a store although one of the user's functions has changed.
    accept_changes: bool


def _definitions_in(folder: Folder) -> list[Definition]:
    manifest = Manifest.read(folder)
    return [] if manifest is None else list(definitions_in(manifest.provenance).values())


def checked(
    study: Study | Location,
    store: Location | None,
    client: Client | str | None,
    workers: int | None,
    *,
    threads: int | None = None,
    verify: bool = False,
    accept_changes: bool = False,
) -> RunRequest:
    for name, count in ("workers", workers), ("threads", threads):
        if count is not None and (not isinstance(count, numbers.Integral) or count < 1):
            raise InputError(f"{name} is {count!r}. Give a whole number, 1 or more.")
    if workers is not None and client is not None:
        raise InputError(
            "workers starts a local cluster, and a scheduler or client names another. "
            "Give only one of them."
        )
    if not isinstance(study, Study | str | os.PathLike):
        raise InputError(f"the study is a {type(study).__name__}. Give a path or a sweeps.Study.")
    study = study if isinstance(study, Study) else Study.load(study)
    if store is None:
        if study.path is None:
            raise InputError('this study has no file to put its store beside. Give store="….zarr".')
        store = study.path.with_suffix(".zarr")
    if not os.fspath(store):
        raise InputError("the store's path is empty. Name a folder, such as results.zarr.")
    folder = folder_at(store)
    plan = plan_of(study, functools.partial(_definitions_in, folder))
    batch = None
    if plan.cluster is not None and client is None and workers is None:
        try:
            batch = Batch.parse(plan.cluster)
        except ClusterError as error:
            raise InputError(f"{study.path or 'the study'}: {error}") from error
    origin = None if study.path is None else study.path.parent
    return RunRequest(plan, folder, origin, client, batch, workers, threads, verify, accept_changes)
