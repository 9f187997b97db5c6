"""Time the generators at two sizes, a dense clique complex, and the theory on a large network.

python benchmarks/networks.py [--repeats 5]
"""

import argparse
import functools
import statistics
import time
import tracemalloc

import numpy as np

from hodgesweep import model
from hodgesweep.model import networks, theory

GENERATORS = {
    "ngf": networks.ngf,
    "configuration": networks.configuration,
    "poisson": networks.poisson,
    "scale_free": networks.scale_free,
    "networkx": functools.partial(networks.networkx, generator="barabasi_albert_graph", m=3),
}


def seconds(task, repeats):
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measure_generator(generator, N, repeats):
    """Links, seconds and peak megabytes."""
    generator(100, rng=0)
    tracemalloc.start()
    links = generator(N, rng=0).count(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return links, seconds(lambda: generator(N, rng=0).count(1), repeats), peak / 1e6


def generators(repeats):
    print("| Kind | N | Links | Seconds | Peak MB | Time per link, relative |")
    print("|---|---|---|---|---|---|")
    for kind, generator in GENERATORS.items():
        costs = []
        for N in 10_000, 100_000:
            links, spent, peak = measure_generator(generator, N, repeats)
            costs.append(spent / links)
            growth = costs[-1] / costs[0]
            print(f"| {kind} | {N:,} | {links:,} | {spent:.3f} | {peak:.0f} | {growth:.2f} |")


def cliques(repeats):
    graph = networks.networkx(850, generator="random_geometric_graph", radius=0.143, rng=0)
    K = graph.clique_complex()
    print(f"\nA clique complex of {K.count(1):,} links and {K.count(2):,} triangles")
    print(f"  triangles: {seconds(lambda: graph.clique_complex().count(2), repeats):.3f} s")
    print(f"  with B_2: {seconds(lambda: graph.clique_complex().boundary(2), repeats):.3f} s")
    print(f"  first Betti number: {seconds(lambda: model.betti(K, 1), repeats):.3f} s")


def annealed_theory(repeats):
    K, sigma = networks.ngf(25_600, rng=0), np.linspace(0, 5, 51)
    known = np.random.default_rng(0).normal(2, 1, K.count(1))
    print(f"\nAnnealed theory on ngf, N = {K.nodes:,}, at {len(sigma)} couplings")
    for case, keywords in {
        "mean 0": {},
        "mean 2": {"link_mean": 2},
        "known frequencies": {"link_frequencies": known},
    }.items():
        task = functools.partial(theory.annealed, K, sigma, **keywords)
        print(f"  {case}: {seconds(task, repeats):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    for benchmark in generators, cliques, annealed_theory:
        benchmark(repeats)
