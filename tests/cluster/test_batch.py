import subprocess
import sys

import pytest

from hodgesweep.cluster import ClusterError
from hodgesweep.cluster._batch import Batch, queued

dask_jobqueue = pytest.importorskip("dask_jobqueue")

TABLE = {"jobs": 3, "cores": 4, "memory": "8GB", "queue": "long", "walltime": "02:00"}


@pytest.mark.parametrize(
    ("kind", "directive"),
    [("slurm", "#SBATCH -p"), ("pbs", "#PBS -q"), ("sge", "#$ -q"), ("lsf", "#BSUB -q")],
)
def test_a_job_has_a_worker_process_for_each_core(kind, directive):
    batch = Batch.parse(TABLE | {"kind": kind} | ({"use_stdin": True} if kind == "lsf" else {}))
    job_class = getattr(dask_jobqueue, f"{kind.upper()}Cluster").job_cls
    script = job_class("tcp://127.0.0.1:8786", name="job-0", **batch.options).job_script()
    assert all(text in script for text in (f"{directive} long", "--nworkers 4", "--nthreads 1"))


@pytest.mark.parametrize(
    ("kind", "command"), [("slurm", "sbatch"), ("pbs", "qsub"), ("sge", "qsub"), ("lsf", "bsub")]
)
def test_a_machine_without_the_batch_system(kind, command, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    batch = Batch.parse(TABLE | {"kind": kind} | ({"use_stdin": True} if kind == "lsf" else {}))
    with pytest.raises(ClusterError, match=f"no `{command}`"), queued(batch):
        pass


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
