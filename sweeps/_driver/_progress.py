"""Progress on stderr: a bar on a terminal or in a notebook, and plain lines elsewhere."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator, Mapping

import rich.progress
from rich.console import Console

from ...cluster._internal import Failed, Outcome, Paused
from .._spec._results import ChainKey

# Lines come at first every few seconds, and ever more seldom, so that days make a short log.
_LINE_SECONDS = (5.0, 600.0)
_PATIENCE_SECONDS = 2.0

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


class Tally:
    """How far a run is, with each chain weighted by its cost."""

    def __init__(self, costs: Mapping[ChainKey, float], begun: Mapping[ChainKey, float]) -> None:
        self._costs, self._fractions = costs, dict(begun)
        self._total = sum(costs.values()) - sum(costs[c] * part for c, part in begun.items())
        self._spent = 0.0
        self._first: tuple[float, float] | None = None
        self.done = self.failed = 0

    def add(self, chain: ChainKey, outcome: Outcome) -> None:
        before = self._fractions.pop(chain, 0.0)
        if isinstance(outcome, Paused):
            self._fractions[chain] = outcome.state.fraction
        elif isinstance(outcome, Failed):
            self.failed += 1
        else:
            self.done += 1
        self._spent += self._costs[chain] * (self._fractions.get(chain, 1.0) - before)
        # The clock starts with the first outcome, so a wait in the queue is not extrapolated.
        self._first = self._first or (time.monotonic(), self._spent)

    @property
    def fraction(self) -> float:
        return self._spent / self._total

    def __str__(self) -> str:
        text = f"{self.done:,} of {counted(len(self._costs), 'chain')}"
        if self.failed:
            text += f", {self.failed:,} failed"
        if self._first and self._spent > self._first[1]:
            elapsed, spent = time.monotonic() - self._first[0], self._spent - self._first[1]
            if elapsed > 1 and self.done + self.failed < len(self._costs):
                text += f", about {duration(elapsed * (self._total - self._spent) / spent)} left"
        return text


class Display:
    """Everything that a run says while it runs."""

    def __init__(self, *, shown: bool) -> None:
        self._shown = shown
        self._console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self._is_live = shown and (self._console.is_jupyter or sys.stderr.isatty())
        self._bar: rich.progress.Progress | None = None
        self._start = self._last_line = time.monotonic()

    def say(self, text: str) -> None:
        if self._bar is not None:
            self._console.print(text, soft_wrap=True)
        elif self._shown:
            # A run must not end because the terminal or the pipe of its log has.
            with contextlib.suppress(OSError):
                print(text, file=sys.stderr, flush=True)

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
            rich.progress.TextColumn("{task.description}", markup=False),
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

    def show(self, tally: Tally, threads: int) -> None:
        now = time.monotonic()
        interval = min(max((now - self._start) / 10, _LINE_SECONDS[0]), _LINE_SECONDS[1])
        if self._bar is not None:
            text = f"{tally}, on {counted(threads, 'core')}"
            self._bar.update(self._bar.task_ids[0], completed=tally.fraction, description=text)
        elif now - self._last_line > interval:
            self._last_line = now
            self.say(f"{tally.fraction:.0%}: {tally}, on {counted(threads, 'core')}")
