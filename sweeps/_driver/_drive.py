"""A run: lock the store, find what is missing, compute it, and store it as it arrives."""

import contextlib
import functools
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence

from ...cluster._internal import (
    Connection,
    Dispatch,
    Done,
    LocalWorkers,
    Outcome,
    Waiting,
    existing,
    local,
    queued,
    usable_cores,
)
from ...model import InputError, InputWarning
from .._chain._cost import relative_cost
from .._chain._leg import warm
from .._spec._results import ChainKey, Job, Refill
from .._store._failures import Failure
from .._store._writer import Writer, writing
from ._memory_check import refuse_chains_too_large
from ._progress import (
    RAISE_THE_CEILING,
    Display,
    Tally,
    chains_done,
    counted,
    duration,
    interrupted,
)
from ._request import RunRequest
from ._signals import Interruption, interruptible
from ._work import CODE, Legs
from ._write_queue import WriteQueue

_POLL_SECONDS = 0.05
_WIND_DOWN_SECONDS = 2.0


def drive(request: RunRequest, *, progress: bool) -> list[Failure]:
    """Compute what the store lacks, and give the chains that failed."""
    display = Display(shown=progress)
    plan = request.plan
    refuse_chains_too_large(request)
    with (
        interruptible() as interruption,
        writing(
            request.folder,
            plan,
            request.origin,
            display.say,
            verify=request.verify,
            accept_changes=request.accept_changes,
        ) as writer,
    ):
        missing = writer.missing(plan)
        asked = len(plan.seeds) * sum(len(variant.sizes) for variant in plan.variants)
        if not missing:
            display.say(f"Nothing to run: the store holds the study's {counted(asked, 'chain')}")
            _warn_of_ceiling(writer.at_ceiling(plan), asked)
            return []
        stored = f" ({asked - len(missing):,} more are stored)" if asked > len(missing) else ""
        display.say(f"Running {counted(len(missing), 'chain')}{stored}")
        if again := sum(isinstance(job, Refill) for job in missing):
            display.say(f"To add recordings, that includes {counted(again, 'finished chain')}")
        labels = {chain.network for chain in missing}
        recipes = {v.label: v.recipe for v in plan.variants if v.label in labels}
        legs = Legs(recipes, request.threads)
        with _connected(request, legs, len(missing), display) as connection:
            if interruption.asked:  # The compiler can swallow the exception.
                raise KeyboardInterrupt
            _compute(request, connection, legs, missing, writer, display, interruption)
        _warn_of_ceiling(writer.at_ceiling(plan), asked)
        return writer.failures(plan)


def _not_repeated(departed: Mapping[Refill, str]) -> InputError:
    (label, N, seed, _), name = next(iter(departed.items()))
    return InputError(
        f"{label}, N = {N}, seed {seed} ran again to add a recording, and did not give its stored "
        f"{name}. So the run has stopped, and nothing was added to such chains. Other versions or "
        "another kind of processor take other steps: see the store's `made_by`. A function of "
        "yours may also have changed since, under --accept-changes, or use randomness that is not "
        "from rng. Run as and where the chains were made, or record in a new label or store."
    )


def _warn_of_ceiling(reached: Sequence[ChainKey], asked: int) -> None:
    if reached:
        labels = list(dict.fromkeys(chain.network for chain in reached))
        where = labels[0] + (f" and {counted(len(labels) - 1, 'other label')}" * (len(labels) > 1))
        text = f"{len(reached):,} of {counted(asked, 'chain')} reached the ceiling ({where})"
        warnings.warn_explicit(f"{text}. {RAISE_THE_CEILING}", InputWarning, "hodgesweep", 0)


@contextlib.contextmanager
def _connected(
    request: RunRequest, legs: Legs, chains: int, display: Display
) -> Iterator[Connection]:
    with contextlib.ExitStack() as stack:
        if request.client is not None:
            connection = stack.enter_context(existing(request.client))
        elif request.batch is not None:
            connection = stack.enter_context(queued(request.batch, chains, display.say))
        else:
            kernels = {recipe.model.DYNAMICS.split(":")[0] for recipe in legs.recipes.values()}
            threads = request.threads or 1
            count = request.workers or max(usable_cores() // threads, 1)
            workers = stack.enter_context(
                LocalWorkers(min(count, chains), preload=[Legs.__module__, *sorted(kernels)])
            )
            connection = stack.enter_context(local(workers, cores=count * threads))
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
    request: RunRequest,
    connection: Connection,
    legs: Legs,
    missing: Sequence[Job],
    writer: Writer,
    display: Display,
    interruption: Interruption,
) -> None:
    checkpoints = writer.checkpoints(request.plan, CODE.version)
    cost = functools.cache(lambda label, N: relative_cost(legs.recipes[label], N))
    entries = [Waiting(c, cost(c.network, c.N), checkpoints.load(c)) for c in missing]
    begun = {entry.item: entry.state.fraction for entry in entries if entry.state}
    tally = Tally(missing, lambda chain: cost(chain.network, chain.N), begun)
    dispatch = Dispatch(connection, legs, entries, code=CODE, name="chain", say=display.say)
    del entries  # They hold the first checkpoints, which are large.
    started = time.monotonic()
    warned: set[str] = set()

    def record(outcomes: Sequence[tuple[Job, Outcome]]) -> None:
        for chain, outcome in outcomes:
            queue.add(chain, outcome)
            tally.add(chain, outcome)
        doubts = {text: text for text in dispatch.warnings}
        dispatch.warnings.clear()
        for chain, outcome in outcomes:
            for text in outcome.value.warnings if isinstance(outcome, Done) else ():
                doubts.setdefault(text, f"{chain.network}: {text}")
        for text in [text for text in doubts if text not in warned]:
            warned.add(text)
            # No line of ours is at fault, so none is shown.
            warnings.warn_explicit(doubts[text], InputWarning, "hodgesweep", 0)

    with (
        dispatch,
        interruption.deferred(),
        WriteQueue(request.folder, writer, checkpoints) as queue,
        display.running(),
    ):
        while dispatch.remaining and not interruption.asked and not writer.departed:
            record(dispatch.advance(_POLL_SECONDS))
            progress = tally.progress(dispatch.threads, dispatch.stalled())
            queue.flush_if_due(progress)
            display.show(progress)
        if dispatch.remaining:
            record(dispatch.wind_down(_WIND_DOWN_SECONDS))
        progress = tally.progress(dispatch.threads, dispatch.stalled())
    if interruption.asked:
        display.say(interrupted(progress))
        raise KeyboardInterrupt
    if writer.departed:
        raise _not_repeated(writer.departed)
    ran = chains_done(tally.progress(dispatch.threads))
    display.say(f"Ran {ran} in {duration(time.monotonic() - started)}")
