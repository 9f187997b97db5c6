"""This checkout and an earlier commit, each in a process of its own, taking turns at each hold.

Both run on this machine's packages. They share one core, since the speed of a core varies by more
than some of the differences that are sought.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from .cases import DWELL, Case, order_parameters, timed

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("model", "sweeps", "cluster")


@contextlib.contextmanager
def environments(commit):
    """Variables under which Python imports that commit, and then those for this checkout."""
    archive = subprocess.check_output(["git", "archive", commit, *PACKAGES], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(folder, "hodgesweep"), filter="data")
        then = os.environ | {"PYTHONPATH": folder}
        where = "from hodgesweep import model; print(model.__file__)"
        found = subprocess.check_output([sys.executable, "-c", where], env=then, text=True)
        assert found.startswith(folder), found
        yield then, dict(os.environ)


class Sides(contextlib.AbstractContextManager):
    """A process for each environment. Each goes on from the end of its own last hold."""

    def __init__(self, environments):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
        command = [sys.executable, "-m", __name__]
        self.processes = [subprocess.Popen(command, env=e, **pipes) for e in environments]
        for label in "ngf", "poisson":  # This compiles the kernels.
            self.holds([1.0], label, N=50)

    def __exit__(self, *_):
        for process in self.processes:
            process.communicate()

    def holds(self, sigmas, label, *, N=None, equal=False):
        """Make these holds of a case, from its drawn phases or from equal ones.

        Gives the seconds and the evaluations by (hold, side), and R by (hold, side, which).
        """
        answers = np.empty((len(sigmas), 2, 5))
        for number, sigma in enumerate(sigmas):
            start = None if number else (label, N, equal)
            for side in (0, 1) if number % 2 else (1, 0):
                print(json.dumps([sigma, start]), file=self.processes[side].stdin, flush=True)
                answers[number, side] = json.loads(self.processes[side].stdout.readline())
        return answers[..., 0], answers[..., 1], answers[..., 2:]


def serve():
    for line in sys.stdin:
        sigma, start = json.loads(line)
        if start:
            label, N, equal = start
            case = Case.draw(label, N=N)
            system = case.system()
            state = case.at_equal_phases(system) if equal else case.state(system)
        seconds, held = timed(system.hold, state, sigma, dwell=DWELL)
        state = held.state
        print(json.dumps([seconds, held.evaluations, *order_parameters(held)]), flush=True)


if __name__ == "__main__":
    serve()
