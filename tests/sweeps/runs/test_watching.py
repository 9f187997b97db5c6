"""A run that is watched from elsewhere, or that loses its terminal."""

import dataclasses
import json
import os
import pty
import re
import signal
import threading
import time

import pytest

from hodgesweep import sweeps
from hodgesweep.cluster._task import Done
from hodgesweep.sweeps._cli import main
from hodgesweep.sweeps._driver import _progress, _status, _write_queue
from hodgesweep.sweeps._driver._progress import Tally, headway
from hodgesweep.sweeps._driver._signals import interruptible
from hodgesweep.sweeps._store._folder import Disk
from hodgesweep.sweeps._store._lock import Claim
from hodgesweep.sweeps._store._run_progress import RunProgress, write_progress


@pytest.fixture
def hang_up():
    """Set how this process, and those that it starts, take SIGHUP."""
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield lambda handler: signal.signal(signal.SIGHUP, handler)
    signal.signal(signal.SIGHUP, before)


def test_a_second_hang_up_does_not_cut_the_clean_up_short(hang_up):
    hang_up(lambda *_: pytest.fail("not handled"))
    with interruptible():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGHUP)
        try:
            signal.raise_signal(signal.SIGHUP)
        except KeyboardInterrupt:
            pytest.fail("interrupted again")
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_under_nohup_a_hang_up_is_ignored(hang_up):
    hang_up(signal.SIG_IGN)
    with interruptible() as interruption, interruption.deferred():
        signal.raise_signal(signal.SIGHUP)
    assert not interruption.asked


@pytest.mark.slow
@pytest.mark.usefixtures("hang_up")
def test_a_run_that_loses_its_terminal_stores_its_chains_and_cleans_up(
    slow_study, store, start, client, done
):
    # With no batch due, whatever is stored was stored after the terminal had gone.
    script = (
        "import fcntl, sys, termios; fcntl.ioctl(2, termios.TIOCSCTTY, 0)\n"
        "from hodgesweep.sweeps._driver import _write_queue; _write_queue._BATCH_SECONDS = 1e9\n"
        "from hodgesweep.sweeps._cli import main; sys.exit(main())"
    )
    ours, theirs = pty.openpty()
    command = "run", slow_study(seeds=2000), "--scheduler", client.scheduler.address
    env = {"TERM": "xterm", "COLUMNS": "120", "PYTHONUNBUFFERED": ""}
    driver = start("-c", script, *command, log=theirs, env=env)
    os.close(theirs)
    shown = b""
    while not (seen := re.search(rb"([1-9]\d*) of 4,000", shown)):
        shown += os.read(ours, 4096)
    assert done(store) == 0
    os.close(ours)
    assert driver.wait(60) == 130
    assert done(store) >= int(seen[1])
    assert not list(store.glob("_hodgesweep/lock/*"))


def test_status_follows_a_run_until_it_ends(
    study, store, run, tmp_path, until, capsys, monkeypatch
):
    monkeypatch.setattr(_write_queue, "_BATCH_SECONDS", 0.1)
    monkeypatch.setattr(_status, "_FOLLOW_SECONDS", 0.05)
    monkeypatch.setattr(_progress, "_LINE_SECONDS", (0, 0))
    gate = tmp_path / "gate"
    (tmp_path / "gated.py").write_text(
        "import os, time\n\n"
        "def ring(N, rng, gate):\n"
        "    while N == 12 and not os.path.exists(gate):\n"
        "        time.sleep(0.01)\n"
        "    return [(i, (i + 1) % N, (i + 2) % N) for i in range(N)]\n"
    )
    network = {"kind": "python", "function": "gated.py:ring", "gate": str(gate)}
    driver = threading.Thread(target=run, args=[study(networks={"r": network}, seeds=1)])
    follower = threading.Thread(target=main, args=[["status", str(store), "--follow", "--json"]])

    def figures():
        main(["status", str(store), "--json"])
        return json.loads(capsys.readouterr().out or "{}")

    driver.start()
    try:
        until(lambda: figures().get("run", {}).get("done"))
        now = figures()
        assert (now["done"], now["pending"], now["failed"], now["run"]["chains"]) == (1, 1, 0, 2)
        assert 0.55 < now["run"]["fraction"] < 0.7  # N = 20 is done, and N = 12 is not.
        main(["status", str(store)])
        assert re.search(rf"process {os.getpid()} .*\n6\d%: 1 of 2 chains", capsys.readouterr().out)

        opened, real = [], sweeps.open
        monkeypatch.setattr(sweeps, "open", lambda store: opened.append(store) or real(store))
        follower.start()
        for _ in range(3):
            until(lambda: "1 of 2 chains, on 2 cores" in capsys.readouterr().err)
        assert not opened
    finally:
        gate.touch()
        driver.join()
    follower.join(60)
    assert json.loads(capsys.readouterr().out) == {"done": 2, "pending": 0, "failed": 0}
    assert not (store / "_hodgesweep" / "progress.json").exists()


def test_the_record_of_a_killed_run_is_not_taken_for_the_next_ones(study, store, run, capsys):
    run(study(seeds=1))
    folder = Disk(store)
    write_progress(folder, RunProgress(9, 5, 0, 2, 0.5, 1.0, 4.0))
    assert main(["status", str(store), "--follow"]) == 0
    assert "5 of 9" not in "".join(capsys.readouterr())
    claim = dataclasses.replace(Claim.mine(), host="elsewhere")
    folder.write("_hodgesweep/lock/other.json", json.dumps(dataclasses.asdict(claim)).encode())
    main(["status", str(store)])
    assert "on elsewhere\nIt is starting." in capsys.readouterr().out


def test_the_rate_counts_chains_and_the_time_left_their_cost(monkeypatch):
    costs = {"first": 1, "large": 6, "small": 1, "other": 1}
    tally = Tally(list(costs), costs.get, {"other": 0.5})
    for now, chain in [(1000.0, "first"), (1120.0, "large")]:
        tally.add(chain, Done(None))
        with monkeypatch.context() as patch:
            patch.setattr(_progress, "time", type(time)("clock"))
            _progress.time.monotonic = lambda now=now: now
            progress = tally.progress(cores=1)
    assert headway(progress) == "2 of 4 chains, 30/h, about 30 s left, on 1 core"
