import subprocess
import sys

import dask
import pytest

from hodgesweep.cluster import ClusterError
from hodgesweep.cluster._batch import Batch, _job_class, queued

pytest.importorskip("dask_jobqueue")

TABLE = {"jobs": 3, "cores": 4, "memory": "8GB", "walltime": "04:00:00"}
COMMANDS = {"slurm": "sbatch", "pbs": "qsub", "sge": "qsub", "lsf": "bsub"}
COMMANDS["htcondor"] = "condor_submit"


def script(kind, **keys):
    options = Batch.parse(TABLE | {"kind": kind} | keys).options
    return _job_class(kind)("tcp://127.0.0.1:8786", name="job-0", **options).job_script()


@pytest.fixture(autouse=True)
def in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=4", "#SBATCH --mem=8G", "#SBATCH -t 04:00:00"]),
        ("pbs", ["#PBS -l select=1:ncpus=4:mem=7630MB", "#PBS -l walltime=04:00:00"]),
        ("sge", ["#$ -pe smp 4", "#$ -l mem_free=1908M", "#$ -l h_rt=04:00:00", "#$ -S /bin/bash"]),
        ("lsf", ["#BSUB -n 4", '#BSUB -R "span[hosts=1]"', "#BSUB -M 8000000", "#BSUB -W 04:00"]),
        ("htcondor", ["MY.DaskWorkerCores = 4", "allowed_execute_duration = 14400"]),
    ],
)
def test_a_job_asks_for_what_the_table_says_and_has_a_worker_for_each_core(kind, lines):
    text = script(kind)
    assert set(lines) <= set(text.splitlines())
    assert all(part in text for part in ("--nworkers 4", "--nthreads 1", "hodgesweep-logs"))


@pytest.mark.parametrize(
    ("kind", "walltime", "line"),
    [
        ("lsf", "02:30", "#BSUB -W 02:30"),
        ("lsf", "00:59:30", "#BSUB -W 01:00"),
        ("lsf", "2-01:00:00", "#BSUB -W 49:00"),
        ("pbs", "2-01:00:00", "#PBS -l walltime=49:00:00"),
        ("sge", "2-01:00:00", "#$ -l h_rt=49:00:00"),
        ("slurm", "2-01:00:00", "#SBATCH -t 2-01:00:00"),
    ],
)
def test_a_wall_time_means_the_same_everywhere(kind, walltime, line):
    assert line in script(kind, walltime=walltime).splitlines()


def test_grid_engine_is_not_asked_twice_for_what_the_user_asks_for():
    text = script("sge", resource_spec="h_vmem=3G", job_extra_directives=["-pe threaded 4"])
    assert (text.count("-pe "), "mem_free" in text) == (1, False)
    assert "#$ -pe shared 4" in script("sge", parallel_environment="shared")
    assert "-pe" not in script("sge", cores=1)


def test_the_table_is_laid_over_the_settings_of_the_site():
    site = {
        "cores": 16,
        "walltime": "01:00:00",
        "job-script-prologue": ["module load python"],
        "log-directory": "site-logs",
        "scheduler-options": {"interface": "ib0", "port": 9000, "dashboard-address": ":9001"},
    }
    with dask.config.set({f"jobqueue.lsf.{key}": value for key, value in site.items()}):
        table = {"kind": "lsf", "jobs": 1, "memory": "1GB", "scheduler_options": {"host": "::1"}}
        batch = Batch.parse(table)
    assert (batch.options["processes"], batch.options["walltime"]) == (16, "01:00")
    assert batch.options["job_script_prologue"][-1] == "module load python"
    assert batch.keys_folder.name == "site-logs"
    assert batch.scheduler.items() >= {"port": 9000, "dashboard_address": ":9001"}.items()
    assert "interface" not in batch.scheduler


@pytest.mark.parametrize(
    ("keys", "is_secure"),
    [
        ({}, True),
        ({"security": True}, True),
        ({"security": False}, False),
        ({"protocol": "tcp"}, False),
    ],
)
def test_a_run_has_keys_unless_the_table_opts_out(keys, is_secure):
    assert (Batch.parse(TABLE | {"kind": "slurm"} | keys).keys_folder is not None) == is_secure


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"security": "yes"}, "true or false"),
        ({"security": True, "protocol": "tcp://"}, "Leave the protocol out"),
        ({"job_script_prologue": "module load x"}, r'must be a list, such as \["module load x"\]'),
        ({"kind": "htcondor", "job_extra_directives": ["x"]}, "must be a table"),
        ({"kind": "htcondor", "walltime": "4h"}, "hours:minutes:seconds"),
        ({"parallel_environment": "smp"}, "not a known key"),
    ],
)
def test_a_faulty_table(keys, message):
    with pytest.raises(ClusterError, match=message):
        Batch.parse(TABLE | {"kind": "slurm"} | keys)


@pytest.mark.parametrize(("kind", "command"), COMMANDS.items())
def test_a_machine_without_the_batch_system(kind, command, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    batch = Batch.parse(TABLE | {"kind": kind})
    with pytest.raises(ClusterError, match=f"no `{command}`"), queued(batch):
        pass


def test_the_limit_on_open_files_is_lifted_or_the_run_refused():
    program = """
import resource
from hodgesweep.cluster._limits import allow_connections
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 1024))
allow_connections(300, "")
print(len([open("/dev/null") for _ in range(950)]))
allow_connections(1280, "Ask for fewer")
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "950\n", run.stderr
    assert "Ask for fewer, to at most 308 workers" in run.stderr


def test_reading_a_cluster_table_leaves_ctrl_c_as_it_was():
    program = f"""
import signal
from hodgesweep.cluster._batch import Batch
signal.signal(signal.SIGINT, lambda *_: print("mine"))
Batch.parse({TABLE | {"kind": "slurm"}})
signal.raise_signal(signal.SIGINT)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "mine\n", run.stderr
