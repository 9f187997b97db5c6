"""How long a user waits before anything happens."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from . import use_all_cores
from .cases import timed

STUDY = """
sizes = [20]
seeds = 2
sigma = { values = [0, 1, 2] }
model = { name = "NLT" }
networks.ngf = { kind = "ngf" }
"""

if __name__ == "__main__":
    use_all_cores()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.toml").write_text(STUDY)

        def seconds(*arguments):
            command = [Path(sys.executable).with_name("hodgesweep"), *arguments]
            cache = {**os.environ, "NUMBA_CACHE_DIR": folder}
            options = {"cwd": folder, "env": cache, "check": True, "capture_output": True}
            return timed(subprocess.run, command, **options)[0]

        print(f"--help: {statistics.median(seconds('--help') for _ in range(9)):.2f} s")
        cold, *warm = (seconds("run", "tiny.toml", "--store", f"{i}.zarr") for i in range(6))
        print(f"tiny study: {cold:.1f} s with a cold cache, {statistics.median(warm):.1f} s warm")
