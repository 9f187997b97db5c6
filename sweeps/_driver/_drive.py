"""A run: lock the store, find what is missing, compute it, and store it as it arrives."""

import contextlib
import functools
import time
import warnings
from collections.abc import Iterator, Sequence

from ...cluster._backlog import Entry
from ...cluster._batch import queued
from ...cluster._connect import Connection, existing, local
from ...cluster._local import LocalWorkers, usable_cores
from ...cluster._task import Done, Outcome
from ...model._errors import InputWarning
from .._chain._cost import relative_cost
from .._chain._leg import warm
from .._store._checkpoints import Checkpoints
from .._store._failures import Failure
from .._store._layout import Chain
from .._store._writer import Writer, writing
from ._batches import Batches
from ._progress import Display, Tally, counted, duration
from ._request import Request
from ._signals import interruptible
from ._work import CODE, Legs

_POLL_SECONDS = 0.05
_WIND_DOWN_SECONDS = 2.0


def drive(request: Request, *, progress: bool) -> list[Failure]:
    """Compute what the store lacks, and give the chains that failed."""
    display = Display(shown=progress)
    plan = request.plan
    with (
        interruptible(deferred=False) as interrupted,
        writing(request.folder, plan, request.origin, display.say) as writer,
    ):
        missing = writer.missing(plan)
        asked = len(plan.seeds) * sum(len(variant.sizes) for variant in plan.variants)
        if not missing:
            display.say(f"Nothing to run: the store holds the study's {counted(asked, 'chain')}")
            return []
        stored = f" ({asked - len(missing):,} more are stored)" if asked > len(missing) else ""
        display.say(f"Running {counted(len(missing), 'chain')}{stored}")
        labels = {chain.network for chain in missing}
        legs = Legs({v.label: v.recipe for v in plan.variants if v.label in labels})
        with _connected(request, legs, len(missing), display) as connection:
            if interrupted.is_set():  # The compiler can swallow the exception.
                raise KeyboardInterrupt
            _compute(request, connection, legs, missing, writer, display)
        return writer.failures(plan)


@contextlib.contextmanager
def _connected(request: Request, legs: Legs, chains: int, display: Display) -> Iterator[Connection]:
    with contextlib.ExitStack() as stack:
        if request.client is not None:
            connection = stack.enter_context(existing(request.client))
        elif request.batch is not None:
            connection = stack.enter_context(queued(request.batch))
        else:
            count = min(request.workers or usable_cores(), chains)
            workers = stack.enter_context(LocalWorkers(count, preload=[Legs.__module__]))
            connection = stack.enter_context(local(workers))
        if connection.dashboard:
            display.say(f"Dashboard: {connection.dashboard}")
        # Here and once, for every worker that shares this cache.
        with display.waiting("Compiling the kernels, unless an earlier run has"):
            for recipe in legs.recipes.values():
                # What a recipe cannot do, its chains will say.
                with contextlib.suppress(Exception):
                    warm(recipe)
        yield connection


def _compute(
    request: Request,
    connection: Connection,
    legs: Legs,
    missing: Sequence[Chain],
    writer: Writer,
    display: Display,
) -> None:
    from ...cluster._dispatch import Dispatch

    checkpoints = Checkpoints(request.folder, CODE.version)
    cost = functools.cache(lambda label, N: relative_cost(legs.recipes[label], N))
    entries = [Entry(c, cost(c.network, c.N), checkpoints.load(c)) for c in missing]
    tally = Tally(
        {entry.item: entry.cost for entry in entries},
        {entry.item: entry.state.fraction for entry in entries if entry.state},
    )
    dispatch = Dispatch(connection, legs, entries, code=CODE, name="chain", say=display.say)
    del entries  # They hold the first checkpoints, which are large.
    started = time.monotonic()
    warned: set[str] = set()

    def record(outcomes: Sequence[tuple[Chain, Outcome]]) -> None:
        for chain, outcome in outcomes:
            batches.add(chain, outcome)
            tally.add(chain, outcome)
        for chain, outcome in outcomes:
            for text in outcome.value.warnings if isinstance(outcome, Done) else ():
                if text not in warned:
                    warned.add(text)
                    warnings.warn(f"{chain.network}: {text}", InputWarning, stacklevel=1)

    with (
        dispatch,
        interruptible(deferred=True) as interrupted,
        Batches(writer, checkpoints) as batches,
        display.running(),
    ):
        while dispatch.remaining and not interrupted.is_set():
            record(dispatch.advance(_POLL_SECONDS))
            batches.flush_if_due()
            display.show(tally, dispatch.threads)
        if dispatch.remaining:
            record(dispatch.wind_down(_WIND_DOWN_SECONDS))
    if interrupted.is_set():
        display.say(f"Interrupted after {counted(tally.done, 'chain')}. Run again to go on.")
        raise KeyboardInterrupt
    display.say(f"Ran {tally} in {duration(time.monotonic() - started)}")
