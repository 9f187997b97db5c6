"""Jobs on batch systems that a few shell scripts play. `test_slurm.py` has a real one."""

import os
import time
from pathlib import Path

import pytest

from hodgesweep.cluster import ClusterError, _jobs
from hodgesweep.cluster._batch import Batch, _job_class
from hodgesweep.cluster._jobs import Jobs, Roll
from hodgesweep.cluster._queue import Queue

pytest.importorskip("dask_jobqueue")

# The commands, what the first prints for job 71, and the list with 71 waiting and 72 beyond hope.
SYSTEMS = {
    "slurm": (
        "sbatch squeue scancel",
        "Account 4 has 90 hours left\nSubmitted batch job 71",
        "71 PENDING (Priority)\n72 PENDING (launch failed requeued held)",
    ),
    "pbs": (
        "qsub qstat qdel",
        "71.server",
        "Job ID Username Queue Jobname SessID NDS TSK Memory Time S Time\n------ -\n"
        "71.server me workq dask-work* -- 1 4 7630mb 04:00 Q --\n"
        "72.server me workq dask-work* 3301 1 4 7630mb 04:00 C 00:01",
    ),
    "sge": (
        "qsub qstat qdel",
        'Your job 71 ("dask-worker") has been submitted',
        "job-ID prior name user state submit/start at queue slots\n-----\n"
        "  71 0.00000 dask-worke me qw 01/02/2026 10:00:00 4\n"
        "  72 0.50000 dask-worke me Eqw 01/02/2026 10:00:00 4",
    ),
    "lsf": (
        "bsub bjobs bkill",
        "Job <71> is submitted to queue <normal>.",
        "JOBID USER STAT QUEUE FROM_HOST EXEC_HOST JOB_NAME SUBMIT_TIME\n"
        "71 me PEND normal login dask-worker Jan 2 10:00\n"
        "72 me EXIT normal login n1 dask-worker Jan 2 10:00",
    ),
    "htcondor": (
        "condor_submit condor_q condor_rm",
        "Submitting job(s).\n1 job(s) submitted to cluster 71.",
        "71 1 undefined undefined\n72 5 6 Failed to execute",
    ),
}


@pytest.fixture
def queue(monkeypatch, tmp_path):
    """Make a `Queue` whose three commands are these lines of shell."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(_jobs, "_SOONEST_SECONDS", 0.0)
    monkeypatch.setattr(_jobs, "_LATEST_SECONDS", 0.0)

    def make(submit, listing="", kind="slurm", **keys):
        bodies = submit, listing, 'echo "$@" >>cancelled'
        for name, body in zip(SYSTEMS[kind][0].split(), bodies, strict=True):
            (tmp_path / name).write_text(f"#!/bin/sh\necho >>{name}.calls\n{body}\n")
            (tmp_path / name).chmod(0o755)
        options = Batch.parse({"kind": kind, "jobs": 1, "cores": 1, "memory": "1GB"} | keys).options
        return Queue(kind, lambda name: _job_class(kind)("tcp://127.0.0.1:1", name=name, **options))

    return make


NUMBERED = 'n=$(wc -l <sbatch.calls); echo "Submitted batch job $n"'


def tended(queue, rounds, *, most=1, roll=lambda: Roll({}, [])):
    """Adjust the jobs so many times, and give what was said."""
    said = []
    jobs = Jobs(queue, most, roll, said.append)
    try:
        for _ in range(rounds):
            jobs._adjust(100)
    finally:
        jobs.close()
    return "\n".join(said)


def calls(command):
    return len(Path(f"{command}.calls").read_text())


@pytest.mark.parametrize("kind", SYSTEMS)
def test_each_system_s_answers_are_read(queue, kind, tmp_path):
    _, accepted, listed = SYSTEMS[kind]
    made = queue(f"cat <<'END'\n{accepted}\nEND", f"cat <<'END'\n{listed}\nEND", kind)
    assert made.submit("job-0") == "71"
    assert {n: state.has_ended for n, state in made.states().items()} == {"71": False, "72": True}
    made.cancel(["71", "72"])
    assert (tmp_path / "cancelled").read_text() == "71 72\n"


@pytest.mark.parametrize("kind", SYSTEMS)
def test_a_refusal_is_given_in_the_system_s_words(queue, kind):
    with pytest.raises(ClusterError, match="refused the job: Allocation exhausted"):
        tended(queue("echo Allocation exhausted >&2; exit 1", kind=kind), 9)


def test_a_passing_refusal_is_outlasted(queue, tmp_path):
    busy = "[ $(wc -l <sbatch.calls) -le 20 ] && echo Socket timed out >&2 && exit 1"
    said = tended(queue(f"{busy}\n{NUMBERED}", "echo 21 RUNNING"), 25)
    assert said.count("Socket timed out") == 1
    assert (calls("sbatch"), (tmp_path / "cancelled").read_text()) == (21, "21\n")


def test_a_run_goes_on_with_the_jobs_that_it_was_granted(queue):
    spent = "[ $(wc -l <sbatch.calls) -gt 1 ] && echo Allocation exhausted >&2 && exit 1"
    made = queue(f"{spent}\n{NUMBERED}", "echo 1 RUNNING")
    assert "Allocation exhausted" in tended(made, 10, most=2)


def test_jobs_that_never_connect_stop_the_run_with_the_end_of_a_log(queue):
    log = 'seq 100 | sed "s/^/job $n line /" >hodgesweep-logs/dask-worker-$n.err'
    with pytest.raises(ClusterError, match=r"(?s)5 jobs in a row.*job 5 line 100$") as error:
        tended(queue(f"{NUMBERED}; {log}"), 9)
    assert "line 80" not in str(error.value)
    assert calls("sbatch") == 5


def test_many_deaths_at_once_are_not_deaths_in_a_row(queue):
    made = queue(NUMBERED, "seq 1 2 1000 | sed 's/$/ RUNNING/'")
    assert "is replaced (16 so far)" in tended(made, 5, most=20)


def test_jobs_may_die_while_others_work(queue):
    made = queue(NUMBERED, "echo 1 RUNNING")
    tended(made, 12, most=2, roll=lambda: Roll({"job-0": True}, []))
    assert calls("sbatch") == 13


def test_a_queue_that_does_not_answer_has_lost_no_job(queue):
    said = tended(queue(NUMBERED, "echo Unable to contact the controller >&2; exit 1"), 9)
    assert (calls("sbatch"), said.count("Unable to contact")) == (1, 1)


def test_jobs_on_another_of_the_site_s_clusters_are_looked_for_there(queue, tmp_path):
    listing = 'case "$*" in *--clusters=far*) echo 1 RUNNING;; esac'
    tended(queue(NUMBERED, listing, job_extra_directives=["-M far"]), 9)
    assert (tmp_path / "cancelled").read_text() == "--clusters=far 1\n"


def test_workers_that_only_ever_outgrow_their_memory_stop_the_run(queue):
    restarts = []

    def roll():
        restarts.append(time.time())
        return Roll({"job-0": True}, restarts)

    with pytest.raises(ClusterError, match=r"outgrowing their share.*0\.93GiB"):
        tended(queue(NUMBERED, "echo 1 RUNNING"), 9, roll=roll)
