"""Turn the keys of a [cluster] table into those with which dask-jobqueue writes a right script.

The table means the same for every batch system: `cores`, `memory` and `walltime` are those of one
job. dask-jobqueue passes some of them on in a form that the system does not read, or not at all.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

Options = dict[str, Any]

# The keys that one batch system takes here, though dask-jobqueue does not.
ADDED_KEYS: Mapping[str, tuple[str, ...]] = {
    "sge": ("parallel_environment",),
    "htcondor": ("walltime",),
}

# A worker near its share of the memory would stop taking tasks until it has spilt some results to
# disk. Ours hold none, so it would wait for ever.
_NEVER_PAUSE = "export " + " ".join(
    f"DASK_DISTRIBUTED__WORKER__MEMORY__{key}=False" for key in ("PAUSE", "SPILL", "TARGET")
)


def job_options(kind: str, options: Options) -> Options:
    """Give the keywords of dask-jobqueue's job. `options` has the site's settings filled in."""
    options = dict(options)
    options["job_script_prologue"] = [_NEVER_PAUSE, *_listed(options, "job_script_prologue")]
    arguments = _listed(options, "worker_extra_args")
    # A worker's own web server would otherwise show its logs to the whole site.
    if not any("dashboard" in str(argument) for argument in arguments):
        arguments += ["--dashboard-address", "127.0.0.1:0"]
    options["worker_extra_args"] = arguments
    adjust = {"pbs": _with_hours, "sge": _sge, "lsf": _lsf, "htcondor": _htcondor}
    return adjust[kind](options) if kind in adjust else options


def _listed(options: Options, key: str) -> list[str]:
    values = options.get(key) or []
    if not isinstance(values, list | tuple):
        raise ValueError(f'{key} must be a list, such as ["{values}"]')
    return list(values)


def _seconds(walltime: object) -> int | None:
    """Read [days-]hours:minutes:seconds. Any other form is the batch system's own."""
    if match := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", str(walltime)):
        days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    return None


def _with_hours(options: Options) -> Options:
    """Write a wall time of days in hours, since only SLURM reads days."""
    if (seconds := _seconds(options.get("walltime"))) is None:
        return options
    return options | {"walltime": f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"}


def _lsf(options: Options) -> Options:
    """Write the wall time as LSF reads it: hours:minutes."""
    if (seconds := _seconds(options.get("walltime"))) is None:
        return options
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return options | {"walltime": f"{hours:02}:{minutes:02}"}


def _sge(options: Options) -> Options:
    """Ask for the cores, the memory and a shell, unless the user or the site does."""
    from dask.utils import parse_bytes

    directives = _listed(options, "job_extra_directives")
    asked = " ".join(["", *directives, options.get("resource_spec") or ""])
    cores, environment = options["cores"], options.pop("parallel_environment", "smp")
    if cores > 1 and " -pe " not in asked:
        directives.append(f"-pe {environment} {cores}")
    # Grid Engine multiplies memory by the slots. `h_vmem` would count address space never used.
    if not re.search(r"\b(\w*mem\w*|\w*rss|h_data|virtual_free|vf|mf)=", asked):
        directives.append(
            f"-l mem_free={math.ceil(parse_bytes(options['memory']) / cores / 2**20)}M"
        )
    # Queues that follow POSIX ignore the script's first line, and may run it with csh.
    if " -S " not in asked:
        directives.append("-S /bin/bash")
    return _with_hours(options) | {"job_extra_directives": directives}


def _htcondor(options: Options) -> Options:
    """Give a disk size, which dask-jobqueue insists on, and a wall time, which it lacks."""
    directives = options.get("job_extra_directives") or {}
    if not isinstance(directives, Mapping):
        raise ValueError('job_extra_directives must be a table, such as { universe = "vanilla" }')
    own: Options = {"transfer_executable": False}
    if (walltime := options.pop("walltime", None)) is not None:
        if (seconds := _seconds(walltime)) is None:
            raise ValueError('walltime must be hours:minutes:seconds, such as "04:00:00"')
        own["allowed_execute_duration"] = seconds
    disk = options.get("disk") or "1GB"
    return options | {"disk": disk, "job_extra_directives": own | dict(directives)}
