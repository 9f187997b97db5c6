"""A run in which one seed hangs, and how progress names it."""

import io
import json
import signal
import sys

import pytest

from hodgesweep import sweeps
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._driver import _progress
from hodgesweep.sweeps._driver._progress import Display, Tally, headway
from hodgesweep.sweeps._spec._results import ChainKey

# The hundredth call that a worker makes hangs, unless another worker has come first.
GENERATOR = """
import os, time

def ring(N, rng, folder):
    with open(f"{folder}/calls-{os.getpid()}", "a") as calls:
        calls.write(".")
        if calls.tell() == 100:
            try:
                os.mkdir(f"{folder}/hung")
                time.sleep(1000)
            except FileExistsError:
                pass
    return [(i, (i + 1) % N, (i + 2) % N) for i in range(N)]
"""


@pytest.fixture
def hanging_run(study, tmp_path, start):
    (tmp_path / "hanging.py").write_text(GENERATOR)
    network = {"kind": "python", "function": "hanging.py:ring", "folder": str(tmp_path)}
    path = study(networks={"ring": network}, sizes=[12], seeds=400)

    def run(workers, stall_seconds):
        script = (
            "import sys; from hodgesweep.cluster import _dispatch\n"
            f"_dispatch._STALL_SECONDS = {stall_seconds}\n"
            "from hodgesweep.sweeps._cli import main; sys.exit(main())"
        )
        with (tmp_path / "log").open("w") as log:
            return start("-c", script, "run", path, "--workers", workers, log=log)

    return run


@pytest.mark.slow
def test_all_other_chains_are_stored_and_the_hung_one_is_named(
    hanging_run, store, tmp_path, until, done, capsys
):
    driver, log = hanging_run(workers=2, stall_seconds=2), tmp_path / "log"
    until(lambda: done(store) == 399, 90)
    status = sweeps.open(store).status.squeeze()
    (seed,) = status.seed.values[status.values != 1]
    named = f"no sign of life from ring (N = 12, seed {seed}) for "
    until(lambda: "399 of 400 chains" in log.read_text() and named in log.read_text())
    capsys.readouterr()
    main(["status", str(store)])
    assert named in capsys.readouterr().out
    main(["status", str(store), "--json"])
    run = json.loads(capsys.readouterr().out)["run"]
    assert (run["stalled"], run["longest_stalled"][0]["seed"]) == (1, seed)
    driver.send_signal(signal.SIGINT)
    assert driver.wait(60) == 130
    assert named in log.read_text().partition("Interrupted after 399 chains")[2]


@pytest.mark.slow
def test_ctrl_c_stores_every_chain_that_has_finished(hanging_run, store, tmp_path, until, done):
    driver = hanging_run(workers=1, stall_seconds=1000)
    until((tmp_path / "hung").exists)
    driver.send_signal(signal.SIGINT)
    assert driver.wait(60) == 130
    assert done(store) == 99


def with_stalls(count):
    chains = [ChainKey("ring", 1000, seed) for seed in range(9)]
    stalled = [(chain, 300.0 - 40 * chain.seed) for chain in chains[:count]]
    return Tally(chains, lambda chain: 1.0, {}).progress(8, stalled)


def test_a_line_names_one_stalled_chain_and_the_last_message_five():
    assert headway(with_stalls(0)) == "0 of 9 chains, on 8 cores"
    assert headway(with_stalls(7)).endswith(
        "; no sign of life from ring (N = 1,000, seed 0) for 5.0 min and 6 other chains"
    )
    assert "seed 4) for 2.3 min and 2 other chains." in _progress.interrupted(with_stalls(7))
    assert "sign of life" not in _progress.interrupted(with_stalls(0))


def test_the_bar_does_not_cut_off_the_stalled_chain(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    display = Display(shown=True)
    with display.running():
        display.show(with_stalls(1))
    assert "seed 0) for 5.0 min" in " ".join(terminal.getvalue().split())
