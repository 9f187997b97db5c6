"""Refuse a run with a chain that is certain to run out of memory."""

from ...cluster._internal import memory_here, memory_of_job, memory_of_workers
from ...model import InputError
from .._chain._cost import least_memory, least_memory_of_measures
from ._estimate import missing_chains
from ._request import RunRequest

# A cluster's workers are asked for their memory only if a chain needs more bytes than this.
_WORTH_ASKING = 2 * 10**9


def refuse_chains_too_large(request: RunRequest) -> None:
    """Raise an InputError if a chain that is still to run fits no machine that would run it.

    This only reads the store. Where the machines' memory is not known, nothing is refused.
    """
    needs = {
        (variant.label, N): least_memory(variant.recipe, N)
        for variant in request.plan.variants
        for N in variant.sizes
    }
    if request.client is not None:
        # First, as a study that is complete needs no scheduler.
        needs = _unfinished_above(_WORTH_ASKING, needs, request)
        memory = memory_of_workers(request.client) if needs else None
        holder, remedy = "the largest of the workers' machines", "add a worker on a larger machine"
    elif request.batch is not None:
        memory = memory_of_job(request.batch)
        holder, remedy = "a job", "raise `memory` in [cluster]"
    else:
        memory = memory_here()
        holder, remedy = "this machine", "run on a larger machine or on a cluster"
    if memory is not None and (needs := _unfinished_above(memory, needs, request)):
        label, N = max(needs, key=needs.__getitem__)
        recipe = next(variant.recipe for variant in request.plan.variants if variant.label == label)
        smaller = "a smaller network"
        if 2 * least_memory_of_measures(recipe, N) > needs[label, N]:
            names = ", ".join(measure.name for measure in recipe.recording.measures)
            smaller = f"fewer samples or smaller results in its measures ({names})"
        raise InputError(
            f"a chain of '{label}' at N = {N:,} needs at least {needs[label, N] / 1e9:,.1f} GB of "
            f"memory, and {holder} has {memory / 1e9:,.1f} GB. Use {smaller}, or {remedy}. "
            "--dry-run estimates the whole need, which is larger."
        )


def _unfinished_above(
    limit: int, needs: dict[tuple[str, int], int], request: RunRequest
) -> dict[tuple[str, int], int]:
    """Keep the labels and sizes that need over `limit` bytes, unless the store has all their seeds.

    A larger machine may have computed them.
    """
    large = {group: need for group, need in needs.items() if need > limit}
    if not large:
        return large
    missing = missing_chains(request)
    return {group: need for group, need in large.items() if group in missing}
