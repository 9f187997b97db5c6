"""The queue of items that wait to be run, and their grouping into tasks."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

# Dask spends some milliseconds on a task, all in one process. So the more threads there are, the
# longer each task has to last.
_SHORTEST_TASK, _LONGEST_TASK = 0.5, 120.0
_TASKS_A_SECOND = 100
_LARGEST_GROUP = 2000


@dataclass(frozen=True, slots=True)
class Waiting:
    """An item, its cost in any unit, and the state to continue it from."""

    item: Any
    cost: float
    state: Any = None
    # How many workers in a row have died with this item to themselves.
    strikes: int = 0


def task_seconds(threads: int) -> float:
    """Say how long a task should last, for Dask to keep up with this many threads."""
    return min(max(threads / _TASKS_A_SECOND, _SHORTEST_TASK), _LONGEST_TASK)


class Backlog:
    """The waiting items, costliest first, so that a run ends with short tasks."""

    def __init__(self, entries: Iterable[Waiting]) -> None:
        self._entries = deque(sorted(entries, key=lambda entry: -entry.cost))
        self._seconds = self._cost = 0.0

    def __len__(self) -> int:
        return len(self._entries)

    def cost(self) -> float:
        """Add up the cost of all entries."""
        return sum(entry.cost for entry in self._entries)

    def learn(self, cost: float, seconds: float) -> None:
        """Update the seconds that a unit of cost takes, from one task. Recent tasks count most."""
        self._seconds, self._cost = self._seconds / 2 + seconds, self._cost / 2 + cost

    def seconds_for(self, cost: float) -> float | None:
        """Estimate the time that so much cost takes on one thread. None until a task is timed."""
        return cost * self._seconds / self._cost if self._cost else None

    def take(self, seconds: float, shares: int) -> list[Waiting]:
        """Remove entries worth about `seconds` of work, but at most 1 / `shares` of all.

        There is always at least one, and only one until a task has been timed.
        """
        most = min(len(self._entries) // shares, _LARGEST_GROUP)
        group = [self._entries.popleft()]
        room = (seconds * self._cost / self._seconds if self._seconds else 0) - group[0].cost
        while len(group) < most and (room := room - self._entries[0].cost) >= 0:
            group.append(self._entries.popleft())
        return group

    def put_back(self, entries: Sequence[Waiting]) -> None:
        """Return entries to the front of the queue, in the same order."""
        self._entries.extendleft(reversed(entries))
