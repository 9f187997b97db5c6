"""A local worker process. It reads its scheduler's address from stdin, and ends when that closes.

The arguments are modules to import while the scheduler is still starting.
"""

import asyncio
import gc
import importlib
import logging
import os
import sys
import threading
from pathlib import Path


def _end_with_parent() -> None:
    """Exit once stdin closes, which it does however the driver ends."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


async def _serve(address: str, scratch: str, joined: str) -> None:
    from distributed import Worker

    # No memory limit: a worker that holds no results has nothing to spill, and would only pause.
    async with Worker(
        address,
        nthreads=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
        local_directory=scratch,
    ) as worker:
        Path(joined).touch()
        await worker.finished()
        os._exit(0)


def main() -> None:
    gc.disable()  # Imports make many objects and no garbage.
    for module in ["distributed", *sys.argv[1:]]:
        importlib.import_module(module)
    gc.freeze()
    gc.enable()
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    if address := sys.stdin.readline().strip():
        scratch, joined = sys.stdin.readline().strip(), sys.stdin.readline().strip()
        threading.Thread(target=_end_with_parent, daemon=True).start()
        asyncio.run(_serve(address, scratch, joined))


if __name__ == "__main__":
    main()
