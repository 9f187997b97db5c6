"""Time `model.read` on large files, beside `pandas.read_csv`, which only parses them.

python benchmarks/read_files.py [ROWS]
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from hodgesweep import model

REPEATS = 3


def seconds(action: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    action(path)
    return time.process_time() - start


def main(rows: int) -> None:
    rng = np.random.default_rng(0)
    ids = pd.DataFrame(rng.integers(rows // 6, size=(rows, 2)), columns=["source", "target"])
    side = int(rows**0.5)
    frames = {
        "numbered links": ids,
        "named, weighted links": ids.map("node {}".format).assign(weight=rng.random(rows)),
        "matrix": pd.DataFrame(rng.random((side, side)) * (rng.random((side, side)) < 0.05)),
    }
    print(f"{f'{rows:,} rows or entries':<28}{'read / s':>10}{'/ pandas':>10}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.csv")
        for name, frame in frames.items():
            frame.to_csv(path, index=False)
            runs = [(seconds(model.read, path), seconds(pd.read_csv, path)) for _ in range(REPEATS)]
            ours, theirs = map(statistics.median, zip(*runs, strict=True))
            print(f"{name:<28}{ours:>10.2f}{ours / theirs:>10.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
