"""The jumps on networks whose hubs are treated apart, against a tolerance at which they are not."""

from .dynamics import MEANS, grid, jumps_at_a_tighter_tolerance

N = 3200


def checks(run, client):
    slipping = {"name": "NLT", **MEANS}, grid(20, 0.2, turn="jump")
    yield from jumps_at_a_tighter_tolerance(run, "ngf", N, *slipping, 40)
    locked = {"name": "NL"}, grid(20, 0.025, turn="jump")
    yield from jumps_at_a_tighter_tolerance(run, "scale_free", N, *locked, 40)
