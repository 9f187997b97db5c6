"""What the driver spends on a chain of a usual size, and what a second worker gains."""

import time
from dataclasses import dataclass

import numpy as np

from hodgesweep.cluster._connect import local
from hodgesweep.cluster._local import LocalWorkers
from hodgesweep.cluster._task import Done
from hodgesweep.model._internal import QUANTITIES
from hodgesweep.sweeps._driver._drive import _compute
from hodgesweep.sweeps._driver._progress import Display
from hodgesweep.sweeps._driver._request import checked
from hodgesweep.sweeps._driver._signals import Interruption
from hodgesweep.sweeps._driver._work import Legs
from hodgesweep.sweeps._spec._results import Result
from hodgesweep.sweeps._spec._variables import FACTS
from hodgesweep.sweeps._store._writer import writing

from .common import load, study_file, whole_run

REAL = """
sizes = [500]
sigma = { stop = 5.0, step = 0.1 }
model = { name = "NLT", node_frequencies = { mean = 2.0 }, link_frequencies = { mean = 2.0 } }
networks.ngf = { kind = "ngf" }
"""


def two_workers(chains: int) -> None:
    whole_run(REAL, 1, 1)
    print(f"{chains} chains of ngf, N = 500, NLT, start-up included")
    one, two = (whole_run(REAL, chains, workers).seconds for workers in (1, 2))
    print(f"  one worker {one:.1f} s, two {two:.1f} s: ratio {one / two:.2f} (target: 1.8)")


@dataclass(frozen=True)
class Instant(Legs):
    """Results of a real chain's size at no cost, which leaves only the driver's."""

    def __call__(self, item, state, **_):
        curves = np.random.default_rng(item[2]).random((len(QUANTITIES), 51, 2))
        return Done(Result(dict(zip(QUANTITIES, curves, strict=True)) | dict.fromkeys(FACTS, 1.0)))


def cost_of_chain(connection, chains: int) -> float:
    with study_file(REAL, chains) as path:
        request = checked(path, None, None, None)
        legs = Instant({variant.label: variant.recipe for variant in request.plan.variants})
        with writing(request.folder, request.plan, None, print) as writer:
            start = time.process_time()
            missing = writer.missing(request.plan)
            _compute(
                request, connection, legs, missing, writer, Display(shown=False), Interruption()
            )
            return (time.process_time() - start) / chains


def main(chains: int) -> None:
    with LocalWorkers(2, [Legs.__module__]) as workers, local(workers) as connection:
        each = cost_of_chain(connection, chains)
    print(f"The driver's processor takes {1e3 * each:.2f} ms a chain of 51 couplings ({load()})")
    two_workers(max(chains // 250, 2))
