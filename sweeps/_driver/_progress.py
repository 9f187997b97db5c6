"""Progress on stderr: a bar on a terminal or in a notebook, and plain lines elsewhere."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TextIO, cast

import rich.progress
from rich.console import Console
from rich.table import Column

from ...cluster._internal import Failed, Outcome, Paused
from .._spec._results import Job
from .._store._run_progress import RunProgress, StalledChain

# Lines come at first every few seconds, and ever more seldom, so that days make a short log.
_LINE_SECONDS = (5.0, 600.0)
_PATIENCE_SECONDS = 2.0
_MOST_STALLS_NAMED = 5

RAISE_THE_CEILING = (
    "They turned there before they had synchronised. Raise `stop` in [sigma] and run again: only "
    "those chains are computed anew."
)


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.{0 if seconds >= 10 * size else 1}f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def chains_done(progress: RunProgress) -> str:
    """Say how many chains a run has ended: "5 of 8 chains, 1 failed"."""
    text = f"{progress.done:,} of {counted(progress.chains, 'chain')}"
    return f"{text}, {progress.failed:,} failed" if progress.failed else text


def _stalls(progress: RunProgress, most: int) -> str:
    """Name up to `most` stalled chains: "ring (N = 20, seed 7) for 25 s and 2 other chains"."""
    named = progress.longest_stalled[:most]
    text = ", ".join(
        f"{chain.network} (N = {chain.N:,}, seed {chain.seed}) for {duration(chain.seconds)}"
        for chain in named
    )
    others = progress.stalled - len(named)
    return f"{text} and {counted(others, 'other chain')}" if others else text


def interrupted(progress: RunProgress) -> str:
    """Say what an interrupted run has done, and which of its chains had stalled."""
    text = f"Interrupted after {counted(progress.done, 'chain')}. Run again to go on."
    if not progress.stalled:
        return text
    return (
        f"{text}\nThere was no sign of life from {_stalls(progress, _MOST_STALLS_NAMED)}. "
        "A chain gives none while it builds its network, which takes long for a large one, or "
        "while a function of your own runs. If yours can hang, try it with that seed."
    )


def headway(progress: RunProgress) -> str:
    """Say how a run is doing: "5 of 8 chains, 12/min, about 15 s left, on 2 cores".

    The chain that has been stalled longest, if there is one, is named after that.
    """
    parts = [chains_done(progress)]
    if rate := progress.chains_a_second:
        unit, size = ("s", 1) if rate >= 1 else ("min", 60) if rate >= 1 / 60 else ("h", 3600)
        parts.append(f"{rate * size:{',.0f' if rate * size >= 10 else '.2g'}}/{unit}")
    if progress.seconds_left is not None:
        parts.append(f"about {duration(progress.seconds_left)} left")
    text = ", ".join([*parts, f"on {counted(progress.cores, 'core')}"])
    return f"{text}; no sign of life from {_stalls(progress, 1)}" if progress.stalled else text


class Tally:
    """How far a run is, with each chain weighted by its cost.

    `begun` has the fraction that an earlier run has done of some of the chains.
    """

    def __init__(
        self,
        chains: Sequence[Job],
        cost: Callable[[Job], float],
        begun: Mapping[Job, float],
    ) -> None:
        self._chains, self._cost, self._fractions = len(chains), cost, dict(begun)
        self._total = sum(map(cost, chains)) - sum(cost(c) * part for c, part in begun.items())
        self._spent = 0.0
        self._first: tuple[float, float, int] | None = None
        self.done = self.failed = 0

    def add(self, chain: Job, outcome: Outcome) -> None:
        before = self._fractions.pop(chain, 0.0)
        if isinstance(outcome, Paused):
            self._fractions[chain] = outcome.state.fraction
        elif isinstance(outcome, Failed):
            self.failed += 1
        else:
            self.done += 1
        self._spent += self._cost(chain) * (self._fractions.get(chain, 1.0) - before)

    def progress(self, cores: int, stalled: Sequence[tuple[Job, float]] = ()) -> RunProgress:
        """Sum the run up as it is now. `stalled` has chains and their seconds, longest first."""
        now, ended = time.monotonic(), self.done + self.failed
        rate = left = None
        # The clock starts with the first outcomes, so a wait in the queue is not extrapolated.
        if self._first is None and self._spent:
            self._first = now, self._spent, ended
        if self._first and (elapsed := now - self._first[0]) > 1:
            rate = (ended - self._first[2]) / elapsed
            if (spent := self._spent - self._first[1]) > 0 and ended < self._chains:
                left = elapsed * (self._total - self._spent) / spent
        fraction = self._spent / self._total
        named = tuple(StalledChain(*c[:3], seconds) for c, seconds in stalled[:_MOST_STALLS_NAMED])
        return RunProgress(
            self._chains, self.done, self.failed, cores, fraction, rate, left, len(stalled), named
        )


class _Stderr:
    """Standard error, dropping what cannot be written. A run must outlast its terminal or pipe."""

    def __init__(self) -> None:
        # Taken now, since a bar replaces `sys.stderr` by a stream that leads back here.
        self._stream = sys.stderr

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._stream.write(text)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._stream.flush()


class Display:
    """Everything that a run says while it runs."""

    def __init__(self, *, shown: bool) -> None:
        self._shown = shown
        self._stderr = cast(TextIO, _Stderr())
        self._console = Console(file=self._stderr, highlight=False, markup=False, emoji=False)
        self._is_live = shown and (self._console.is_jupyter or sys.stderr.isatty())
        self._bar: rich.progress.Progress | None = None
        self._start = self._last_line = time.monotonic()

    def say(self, text: str) -> None:
        if self._bar is not None:
            self._console.print(text, soft_wrap=True)
        elif self._shown:
            print(text, file=self._stderr, flush=True)

    @contextlib.contextmanager
    def waiting(self, text: str) -> Iterator[None]:
        """Say what is going on, if it turns out to take a while."""
        timer = threading.Timer(_PATIENCE_SECONDS, self.say, [text])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """The time during which `show` is called."""
        self._start = self._last_line = time.monotonic()
        if not self._is_live:
            yield
            return
        bar = rich.progress.Progress(
            rich.progress.BarColumn(bar_width=24),
            rich.progress.TaskProgressColumn(),
            # A plain `Column` wraps the text. The default would cut off a stalled chain's name.
            rich.progress.TextColumn("{task.description}", markup=False, table_column=Column()),
            console=self._console,
            refresh_per_second=4,
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task("", total=1)
        try:
            with bar:
                self._bar = bar
                yield
        finally:
            self._bar = None

    def show(self, progress: RunProgress) -> None:
        now = time.monotonic()
        interval = min(max((now - self._start) / 10, _LINE_SECONDS[0]), _LINE_SECONDS[1])
        if self._bar is not None:
            task, text = self._bar.task_ids[0], headway(progress)
            self._bar.update(task, completed=progress.fraction, description=text)
        elif now - self._last_line > interval:
            self._last_line = now
            self.say(f"{progress.fraction:.0%}: {headway(progress)}")
