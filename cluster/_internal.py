"""All that `sweeps` uses of `cluster` besides its public names. None of it is promised to users."""

# ruff: noqa: F401

from ._backlog import Waiting
from ._batch import Batch, queued
from ._connect import Connection, existing, local
from ._dispatch import Dispatch
from ._local import LocalWorkers, usable_cores
from ._memory import memory_here, memory_of_job, memory_of_workers
from ._task import Code, Done, Failed, Outcome, Paused
