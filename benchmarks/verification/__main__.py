"""Run the long checks, and exit with 1 if one fails.

python -m benchmarks.verification [PART ...]
"""

import argparse
import hashlib
import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path

from distributed import Client

from hodgesweep import sweeps

PARTS = [m.name for m in pkgutil.iter_modules([Path(__file__).parent]) if m.name[0] != "_"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}")
    parser.add_argument("--keep", help="a folder for the stores, from which a later run goes on")
    options, failed = parser.parse_args(), False
    with (
        tempfile.TemporaryDirectory() as scratch,
        Client(threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client,
    ):

        def run(**keys):
            name = hashlib.sha256(repr(keys).encode()).hexdigest()[:16]
            store = Path(options.keep or scratch, f"{name}.zarr")
            return sweeps.run(sweeps.Study(**keys), store=store, client=client, progress=False)

        print("| Check | Found | Limit | |\n|---|---|---|---|")
        for part in options.parts:
            checks = importlib.import_module(f"{__package__}.{part}").checks
            for title, found, limit in checks(run, client):
                verdict = "ok" if found <= limit else "FAILED"
                failed |= verdict != "ok"
                print(f"| {title} | {found:.2g} | {limit:g} | {verdict} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
