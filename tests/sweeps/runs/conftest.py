import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from hodgesweep import sweeps
from hodgesweep.model import InputError

TINY = {
    "sizes": [12, 20],
    "seeds": 3,
    "sigma": {"values": [0.0, 0.3, 2.0], "dwell": 1.0},
    "model": {"name": "NLT"},
    "networks": {"ngf": {"kind": "ngf"}},
}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


@pytest.fixture
def study(tmp_path):
    """Write the tiny study, with some of its tables replaced, and give its path."""

    def write(**changes):
        path = tmp_path / "study.toml"
        path.write_text("".join(f"{k} = {toml(v)}\n" for k, v in (TINY | changes).items()))
        return path

    return write


@pytest.fixture
def store(tmp_path):
    return tmp_path / "study.zarr"


@pytest.fixture(scope="session")
def assert_same():
    """Bit for bit, but for the time taken."""

    def check(ours, theirs):
        assert set(ours.variables) == set(theirs.variables)
        for name in set(ours.variables) - {"seconds"}:
            a, b = ours[name].values, theirs[name].values
            np.testing.assert_array_equal(a.tolist(), b.tolist(), err_msg=name)

    return check


@pytest.fixture
def start():
    """Start `python ARGUMENTS`, and kill whatever is left of it after the test."""
    processes = []

    def start(*arguments, cwd=None, env=None, log=subprocess.PIPE):
        command = [sys.executable, *map(str, arguments)]
        env = os.environ | (env or {})
        processes.append(
            subprocess.Popen(
                command, cwd=cwd, env=env, stdout=log, stderr=log, text=True, start_new_session=True
            )
        )
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def hodgesweep(start):
    main = "import sys; from hodgesweep.sweeps._cli import main; sys.exit(main())"
    return lambda *arguments, **options: start("-c", main, *arguments, **options)


@pytest.fixture(scope="session")
def until():
    def until(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.05)
        return value

    return until


@pytest.fixture(scope="session")
def done():
    """How many chains a store has finished, which is none before it exists."""

    def done(store):
        try:
            return int((sweeps.open(store).status.values == 1).sum())
        except InputError:
            return 0

    return done


@pytest.fixture
def port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def slow_study(study, tmp_path):
    """A study whose chains each sleep first, so that a run lasts without using the processor."""
    (tmp_path / "slow.py").write_text(
        "import time\n\n"
        "def ring(N, rng, pause):\n"
        "    time.sleep(pause)\n"
        "    return [(i, (i + 1) % N, (i + 2) % N) for i in range(N)]\n"
    )

    def write(pause=0.1, **changes):
        network = {"kind": "python", "function": "slow.py:ring", "pause": pause}
        return study(networks={"ring": network}, **changes)

    return write
