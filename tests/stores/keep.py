"""Write the store that is kept for a release: `python keep.py FOLDER`, with that release installed.

FOLDER holds `study.toml` and its inputs, and gets `store.zip`. The study's last seed stays pending.
"""

import os
import shutil
import signal
import sys
import tempfile
import threading
import tomllib
from contextlib import suppress
from pathlib import Path

from distributed import Client

from hodgesweep import sweeps

if __name__ == "__main__":
    os.chdir(sys.argv[1])
    # Made from its keys, so that the store records no folder of the machine that wrote it.
    keys = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as store:
        sweeps.run(sweeps.Study(**keys | {"seeds": keys["seeds"] - 1}), store=store)
        idle = Client(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        threading.Timer(10, os.kill, [os.getpid(), signal.SIGINT]).start()
        with idle, suppress(KeyboardInterrupt):
            sweeps.run(sweeps.Study(**keys), store=store, client=idle)
        shutil.make_archive("store", "zip", store)
