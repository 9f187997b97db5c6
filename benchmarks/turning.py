"""The `complete` study with turn = "jump", beside a whole grid to 14.

    python benchmarks/turning.py

The store of the first then takes in a fine backward sweep too.
"""

import tempfile
import tomllib
from importlib import resources

from hodgesweep import sweeps

DOWN = {
    "kind": "complete",
    "sizes": [500, 2000],
    "sigma": {"start": 2.0, "stop": 3.0, "step": 0.01, "turn": "stop"}
    | {"directions": ["backward"], "initial": "synchronised"},
}


def main():
    text = resources.files("hodgesweep.sweeps.studies").joinpath("complete.toml").read_text("utf-8")
    keys, costs = tomllib.loads(text), []
    print("| turn | Evaluations | Forward exponent | Backward jump, mean |\n" + "|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for turn, stop in ("stop", 14), ("jump", 100):
            keys["sigma"] |= {"turn": turn, "stop": stop}
            ds = sweeps.run(sweeps.Study(**keys), store=f"{folder}/{turn}.zarr", progress=False)
            jumps = sweeps.transitions(ds).load()
            exponent = sweeps.scaling(jumps).diverging_exponent.sel(direction="forward").item()
            fall = jumps.sigma_c.sel(direction="backward").mean().item()
            costs.append(float(ds.evaluations.sum()))
            print(f"| {turn} | {costs[-1]:,.0f} | {exponent:.4f} | {fall:.3f} |", flush=True)
        print(f"\nTurning takes {costs[1] / costs[0]:.0%} of the evaluations.\n")
        keys["networks"]["down"] = DOWN
        ds = sweeps.run(sweeps.Study(**keys), store=f"{folder}/jump.zarr", progress=False)
        print(sweeps.transitions(ds).sigma_c.mean("seed").to_series().dropna().unstack())


if __name__ == "__main__":
    main()
