import argparse
import importlib
import sys

from . import __doc__ as usage

PARTS = {"workers": 500, "chains": 100_000, "adaptive": 200, "overhead": 50_000}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=PARTS)
    parser.add_argument("count", nargs="?", type=int)
    given = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    for part in [given.part] if given.part else PARTS:
        importlib.import_module(f"{__package__}.{part}").main(given.count or PARTS[part])
