"""The commands of a batch system: submit a job, list ours, cancel them, and read a job's log."""

import contextlib
import getpass
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_COMMAND_SECONDS = 120
_LOG_LINES, _LOG_BYTES = 12, 4000

# Refusals that pass by themselves: a busy or restarting server, or too many jobs in the queue.
_PASSING = re.compile(
    r"timed out|temporar|try again|not responding|is down|(unable|failed|cannot|can't)( to)? "
    r"(contact|connect)|connection (refused|reset)|(Max|Grp)Submit|would exceed|jobs are allowed|"
    r"pending job threshold|maximum number of jobs",
    re.IGNORECASE,
)


class QueueRefusal(Exception):
    """A command failed. The message is the batch system's own."""

    @property
    def passes(self) -> bool:
        """Whether it is known to be no fault of the job's."""
        return _PASSING.search(str(self)) is not None


@dataclass(frozen=True)
class _System:
    """How to read one batch system."""

    # What the submit command prints, with the job's number as the group.
    accepted: str
    # The command that lists a user's jobs, and a row of it, with the number and the state.
    listing: str
    row: str
    # The states of a job that is still listed, but will never start a worker.
    ended: str
    # How long a new job may be missing from the list.
    settling_seconds: float = 0.0


SYSTEMS: Mapping[str, _System] = {
    "slurm": _System(
        r"batch job (\d+)",
        "squeue --noheader --all --user={user} '--format=%i %T (%r)'",
        r"(\d+) (.*)",
        r".*launch failed requeued held.*",
    ),
    "pbs": _System(r"^(\d+)", "qstat -u {user}", r"(\d+)\S*\s.*\s([A-Z])\s+\S+", "[CF]"),
    "sge": _System(r"job (\d+)", "qstat -u {user}", r"(\d+)(?:\s+\S+){3}\s+(\S+).*", r"E\w*"),
    "lsf": _System(r"<(\d+)>", "bjobs -u {user}", r"(\d+)\s+\S+\s+(\S+).*", "DONE|EXIT", 30.0),
    # A job on hold has the status 5. The codes 1 and 15 mean that its owner wants it so.
    "htcondor": _System(
        r"cluster (\d+)",
        "condor_q -af ClusterId JobStatus HoldReasonCode HoldReason",
        r"(\d+) (.*?)(?: undefined)*",
        r"[34]\b.*|5 (?!1 |15 ).*",
    ),
}


@dataclass(frozen=True)
class Listed:
    """A job's state in the batch system's own words, and whether that is its end."""

    words: str
    has_ended: bool


class Queue:
    """One batch system. `job(name)` makes dask-jobqueue's description of a job."""

    def __init__(self, kind: str, job: Callable[[str], Any]) -> None:
        self._system, self._job = SYSTEMS[kind], job
        self._sample = sample = job("sample")
        self.cores: int = sample.worker_cores
        self.processes: int = sample.worker_processes
        self.memory_share: str = sample.worker_process_memory
        self.logs = Path(sample.log_directory).absolute()
        self.settling_seconds = self._system.settling_seconds
        # Jobs that go to another of the site's clusters must be looked for and cancelled there.
        other = re.search(r"^#SBATCH (?:-M ?|--clusters?[= ])(\S+)", sample.job_script(), re.M)
        elsewhere = [f"--clusters={other[1]}"] if other else []
        self._cancel = shlex.split(sample.cancel_command) + elsewhere
        listing = self._system.listing.format(user=shlex.quote(getpass.getuser()))
        self._list = shlex.split(listing) + (self._cancel[1:] if kind == "htcondor" else elsewhere)

    def submit(self, name: str) -> str:
        """Submit a job whose workers have this name, and give its number."""
        script, command = self._job(name).job_script(), shlex.split(self._sample.submit_command)
        if getattr(self._sample, "use_stdin", False):
            answer = _run(command, script)
        else:
            with tempfile.TemporaryDirectory(prefix="hodgesweep-") as folder:
                path = Path(folder, "job.sh")
                path.write_text(script)
                answer = _run([*command, str(path)])
        # A site's wrapper may print only the number.
        found = re.search(self._system.accepted, answer, re.M) or re.search(r"(\d+)", answer)
        if found is None:
            raise QueueRefusal(f"`{command[0]}` gave no job number, but: {answer.strip()}")
        return found[1]

    def states(self) -> dict[str, Listed]:
        """List the user's jobs by their numbers. Raises `QueueRefusal` if there is no answer."""
        try:
            answer = _run(self._list)
        except QueueRefusal as refusal:
            if "No unfinished job found" in str(refusal):  # Some versions of LSF fail with this.
                return {}
            raise
        rows = (re.fullmatch(self._system.row, line.strip()) for line in answer.splitlines())
        ended = re.compile(self._system.ended)
        return {row[1]: Listed(row[2], bool(ended.fullmatch(row[2]))) for row in rows if row}

    def cancel(self, numbers: Sequence[str]) -> None:
        """Cancel jobs. The command fails if one has ended already, but still cancels the others."""
        if numbers:
            with contextlib.suppress(QueueRefusal):
                _run([*self._cancel, *numbers])

    def end_of_log(self, number: str) -> str:
        """Quote the last lines that a job wrote."""
        quotes = []
        with contextlib.suppress(OSError):
            for path in sorted(self.logs.glob(f"*{number}*")):
                if re.search(rf"(?<!\d){number}(?!\d)", path.name) and path.suffix != ".log":
                    with path.open("rb") as file:
                        file.seek(max(path.stat().st_size - _LOG_BYTES, 0))
                        lines = file.read().decode(errors="replace").strip().splitlines()
                    if lines:
                        quotes.append("\n  ".join([f"{path} ends with:", *lines[-_LOG_LINES:]]))
        return "\n".join(quotes) or (
            f"It left no log in {self.logs}. The compute nodes must be able to write there."
        )


def _run(command: Sequence[str], text: str = "") -> str:
    """Run a command of the batch system with `text` as its input, and give what it printed."""
    try:
        done = subprocess.run(
            command,
            input=text,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
            # These would hide jobs from the list.
            env={key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")},
            # Ctrl-C must not lose the number of a job that was just accepted.
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        raise QueueRefusal(f"`{command[0]}` timed out") from None
    except OSError as error:
        raise QueueRefusal(f"cannot run `{command[0]}`: {error.strerror}") from error
    if done.returncode:
        words = " ".join((done.stderr.strip() or done.stdout).split())
        raise QueueRefusal(words or f"`{command[0]}` ended with the status {done.returncode}")
    return done.stdout
