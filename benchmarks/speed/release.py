"""This checkout beside an earlier commit: the bits of the kept studies, and the time of a chain.

python -m benchmarks.speed.release 2fbe07d
"""

import argparse
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import xarray as xr
from packaging.version import Version

from .cases import Case
from .sides import ROOT, Sides, environments

RUN = """
import sys
from hodgesweep import sweeps

sweeps.run(sys.argv[1], store=sys.argv[2], progress=False)
"""


def studies_known_to(commit):
    """The kept studies of the releases up to that commit's."""
    project = subprocess.check_output(["git", "show", f"{commit}:pyproject.toml"], cwd=ROOT)
    version = Version(tomllib.loads(project.decode())["project"]["version"])
    studies = sorted(ROOT.glob("tests/stores/*/study.toml"))
    return [study for study in studies if Version(study.parent.name) <= version]


def compare_bits(studies, environments, folder):
    same = True
    for study in studies:
        stores = [folder / f"{study.parent.name}-{side}.zarr" for side in ("then", "now")]
        for store, environment in zip(stores, environments, strict=True):
            subprocess.run(
                [sys.executable, "-B", "-c", RUN, study, store], env=environment, check=True
            )
        then, now = map(xr.open_zarr, stores)
        names = sorted(set(then.data_vars) - {"seconds"})
        differing = [n for n in names if then[n].values.tobytes() != now[n].values.tobytes()]
        print(f"Study of {study.parent.name}: {len(names)} variables, other bits in {differing}\n")
        same &= not differing
    return same


def compare_times(sides, cases, rounds):
    def chains(label):
        """The seconds of each side's chain, and whether they gave the same bits."""
        seconds, _, R = sides.holds(Case.draw(label).sigmas, label)
        return seconds.sum(axis=0), np.array_equal(R[:, 0], R[:, 1], equal_nan=True)

    print("| Case | Then, s | Now, s | Now / then | Quartiles | Same bits |\n" + "|---" * 6 + "|")
    for label in cases:
        found = [chains(label) for _ in range(1 if label == "human998" else rounds)]
        times, same = np.array([seconds for seconds, _ in found]), all(same for _, same in found)
        then, now = np.median(times, axis=0)
        low, ratio, high = np.quantile(times[:, 1] / times[:, 0], [0.25, 0.5, 0.75])
        cells = f"{then:.3g} | {now:.3g} | {ratio:.3f} | {low:.2f} to {high:.2f} | {same}"
        print(f"| {label} | {cells} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument(
        "cases", nargs="*", default=["ngf", "poisson", "celegans", "human998", "complete"]
    )
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, environments(options.commit) as both:
        same = compare_bits(studies_known_to(options.commit), both, Path(name))
        with Sides(both) as sides:
            compare_times(sides, options.cases, options.rounds)
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
