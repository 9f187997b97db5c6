import networkx as nx
import numpy as np
import pytest
from scipy import stats

from hodgesweep.model import CompleteGraph, Complex, InputError, networks


def test_counts_match_the_explicit_graph():
    K, explicit = networks.complete(7), Complex.from_networkx(nx.complete_graph(7), cliques=False)
    assert [K.count(k) for k in range(4)] == [explicit.count(k) for k in range(4)]
    np.testing.assert_array_equal(K.degrees, explicit.degrees)
    assert CompleteGraph(np.int32(100_000)).count(1) == 4_999_950_000


def test_projected_frequencies_have_the_explicit_mean_and_covariance():
    N, mean, std, draws = 5, 2.0, 1.5, 20_000
    B = Complex.from_networkx(nx.complete_graph(N)).boundary(1).toarray()
    K, rng = CompleteGraph(N), np.random.default_rng(0)
    sample = np.array([K.projected_frequencies(mean=mean, std=std, rng=rng) for _ in range(draws)])
    error = 4 / np.sqrt(draws)
    np.testing.assert_allclose(sample.mean(axis=0), B.sum(axis=1) * mean / N, atol=error * std)
    covariance = B @ B.T * std**2 / (N - 1)
    np.testing.assert_allclose(np.cov(sample.T), covariance, atol=error * std**2 * np.sqrt(2))
    np.testing.assert_allclose(sample.sum(axis=1), 0, atol=1e-12)


def test_projected_phases_are_uniform_with_a_sum_of_zero():
    rng = np.random.default_rng(0)
    sample = np.array([CompleteGraph(4).projected_phases(rng=rng) for _ in range(2000)])
    np.testing.assert_allclose(np.exp(1j * sample.sum(axis=1)), 1)
    assert all(stats.kstest(psi / (2 * np.pi), "uniform").pvalue > 1e-3 for psi in sample.T)


@pytest.mark.parametrize("N", [1, 2.5, "3"])
def test_impossible_sizes_are_refused(N):
    with pytest.raises(InputError, match="2 or more"):
        CompleteGraph(N)
