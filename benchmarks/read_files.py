"""Time `model.read` on large files, beside `pandas.read_csv`, which only parses them.

python benchmarks/read_files.py [ROWS]

Each reading has a process of its own, whose peak memory includes Python and the imports.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

PROGRAM = """
import re, sys, time, pandas
from hodgesweep import model
read, start = {}, time.process_time()
read(sys.argv[1])
seconds = time.process_time() - start
print(seconds, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def cost(reader, path):
    """Give the processor's seconds and the peak of memory in MB."""
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM.format(reader), path])
    seconds, kilobytes = map(float, printed.split())
    return seconds, kilobytes * 1024 / 1e6


def main(rows):
    rng = np.random.default_rng(0)
    ids = pd.DataFrame(rng.integers(rows // 6, size=(rows, 2)), columns=["source", "target"])
    side = int(rows**0.5)
    frames = {
        "numbered links": ids,
        "named, weighted links": ids.map("node {}".format).assign(weight=rng.random(rows)),
        "matrix": pd.DataFrame(rng.random((side, side)) * (rng.random((side, side)) < 0.05)),
    }
    print(f"{f'{rows:,} rows or entries':<28}{'read / s':>10}{'/ pandas':>10}{'peak / MB':>11}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.csv")
        for name, frame in frames.items():
            frame.to_csv(path, index=False)
            (ours, peak), (theirs, _) = cost("model.read", path), cost("pandas.read_csv", path)
            print(f"{name:<28}{ours:>10.2f}{ours / theirs:>10.1f}{peak:>11.0f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2_000_000)
