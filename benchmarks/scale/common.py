"""Studies for the benchmarks of scale, and the measuring of a process."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

HODGESWEEP = "import sys; from hodgesweep.sweeps._cli import main; sys.exit(main())"
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

# The least that can be analysed: two couplings, up and down.
TINY = """
sizes = [8]
sigma = { values = [0.5, 2.0], dwell = 1.0 }
model = { name = "NL" }
"""
# A network whose building sleeps, on workers only, and then logs when and where it slept.
SLEEPER = """
import os, threading, time

def ring(N, rng, seconds, log):
    if threading.current_thread() is not threading.main_thread():
        start = time.time()
        time.sleep(seconds)
        with open(log, "a") as file:
            file.write(f"{start} {time.time()} {threading.get_native_id()}\\n")
    return [(i, (i + 1) % N) for i in range(N)]
"""


@contextlib.contextmanager
def study_file(text: str, seeds: int):
    with tempfile.TemporaryDirectory(prefix="hodgesweep-scale-") as folder:
        path = Path(folder, "study.toml")
        path.write_text(f"seeds = {seeds}\n{text}")
        yield path


@contextlib.contextmanager
def sleeping_study(chains: int, seconds: float):
    """Write a study of tiny chains that each sleep first. Their log is `sleeps` beside it."""
    with study_file(TINY, chains) as path:
        path.with_name("sleeper.py").write_text(SLEEPER)
        path.with_name("sleeps").touch()
        keys = f"function = 'sleeper.py:ring', seconds = {seconds}, log = '{path.parent}/sleeps'"
        path.write_text(path.read_text() + f"networks.ring = {{ kind = 'python', {keys} }}\n")
        yield path


def load() -> str:
    return f"load {os.getloadavg()[0]:.1f}"


@dataclass
class Usage:
    """What a process has used, without its children."""

    seconds: float = 0.0
    processor: float = 0.0
    peak: int = 0

    def __str__(self) -> str:
        used = f"{self.seconds:.1f} s, processor {self.processor:.1f} s"
        return f"{used}, peak {self.peak / 1e6:.0f} MB ({load()})"


def watched(process: psutil.Popen, until=lambda usage: False) -> Usage:
    """Measure a process from now until it ends, or `until` says so."""
    usage, start, before = Usage(), time.perf_counter(), sum(process.cpu_times()[:2])
    while process.poll() is None and not until(usage):
        with contextlib.suppress(psutil.Error):
            usage.peak = max(usage.peak, process.memory_info().rss)
            usage.processor = sum(process.cpu_times()[:2]) - before
        time.sleep(0.05)
        usage.seconds = time.perf_counter() - start
    return usage


def measured(code: str, *arguments, until=lambda usage: False) -> Usage:
    """Run Python code in a process of its own. Send it SIGTERM if `until` says so."""
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-c", code, *map(str, arguments)]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        try:
            usage = watched(process, until)
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.terminate()
        if process.wait() not in (0, 130):
            log.seek(0)
            raise SystemExit(f"{log.read()}\na process ended with status {process.returncode}")
    return usage


def whole_run(text: str, chains: int, workers: int) -> Usage:
    with study_file(text, chains) as path:
        return measured(HODGESWEEP, "run", path, "--workers", workers)
