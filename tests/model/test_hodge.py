import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from hodgesweep import model
from hodgesweep.model import Complex, InputError, networks
from hodgesweep.model._topology import _hodge

TORUS = [(i, (i + step) % 7, (i + 3) % 7) for i in range(7) for step in (1, 2)]
PROJECTIVE_PLANE = [(5, i, (i + 1) % 5) for i in range(5)] + [
    (i, (i + 1) % 5, (i + 3) % 5) for i in range(5)
]
facet_lists = st.lists(st.sets(st.integers(0, 8), min_size=2, max_size=4), max_size=25)
complexes = facet_lists.map(lambda facets: Complex.from_simplices(facets, nodes=range(10)))


@pytest.mark.parametrize(
    ("facets", "expected"),
    [
        ([], [0, 0, 0, 0]),
        ([(0, 1), (1, 2), (0, 2), (3,)], [2, 1, 0, 0]),
        (TORUS, [1, 2, 1, 0]),
        (PROJECTIVE_PLANE, [1, 0, 0, 0]),  # arithmetic modulo 2 would give 1, 1, 1
        (list(itertools.combinations(range(5), 4)), [1, 0, 0, 1]),
    ],
)
def test_betti_numbers_of_known_spaces(facets, expected):
    K = Complex.from_simplices(facets)
    assert [model.betti(K, k) for k in range(4)] == expected


@given(complexes)
def test_betti_is_the_dimension_of_the_laplacians_kernel(K):
    for k in range(4):
        eigenvalues = np.linalg.eigvalsh(model.hodge_laplacian(K, k).toarray())
        assert model.betti(K, k) == np.count_nonzero(eigenvalues < 1e-9)


@given(st.integers(0, 999))
def test_elimination_is_exact_where_pivots_are_not_units(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (9, 5)) @ rng.integers(-2, 3, (5, 8))
    pivots = _hodge._pivots(sparse.csr_array(matrix), skipped=set())
    assert len(pivots) == np.linalg.matrix_rank(matrix)


def test_betti_on_a_hundred_thousand_triangles_ignores_the_node_order(data, monkeypatch):
    monkeypatch.setenv("HODGESWEEP_DATA", str(data / "connectomes"))
    K = networks.connectome("human998")
    assert model.betti(K, 0) == 10
    # A separate elimination modulo 2, on bit sets, also gives 72.
    assert model.betti(K, 1) == model.betti(K.shuffled(0), 1) == 72


def test_laplacians_have_their_closed_forms():
    graph = nx.gnp_random_graph(12, 0.4, seed=0)
    L0 = model.hodge_laplacian(Complex.from_networkx(graph), 0)
    np.testing.assert_array_equal(L0.toarray(), nx.laplacian_matrix(graph).toarray())
    K = Complex.from_simplices([range(6)])
    for k in (1, 2, 3):
        np.testing.assert_array_equal(model.hodge_laplacian(K, k).toarray(), 6 * np.eye(K.count(k)))
    down, up = (model.hodge_laplacian(K, 1, part=part).diagonal() for part in ("down", "up"))
    assert (set(down), set(up)) == ({2}, {4})


@given(complexes, st.integers(0, 2), st.sampled_from([1e-200, 1, 1e200]))
def test_decomposition_matches_the_pseudoinverse(K, k, scale):
    signal = np.random.default_rng(0).normal(size=K.count(k))
    parts = np.array(model.hodge_decomposition(K, signal * scale, dimension=k)) / scale
    for part, B in zip(parts, [K.boundary(k).T, K.boundary(k + 1)], strict=False):
        projector = B.toarray() @ np.linalg.pinv(B.toarray(), rcond=1e-10)
        np.testing.assert_allclose(part, projector @ signal, atol=1e-10)
    np.testing.assert_allclose(parts.sum(axis=0), signal, atol=1e-12)
    np.testing.assert_allclose(model.hodge_laplacian(K, k) @ parts[2], 0, atol=1e-9)


def test_a_circulation_is_harmonic_until_its_loop_is_filled():
    flow, loop = [1, -1, 1], nx.cycle_graph(3)
    hollow = model.hodge_decomposition(Complex.from_networkx(loop, cliques=False), flow)
    np.testing.assert_allclose(hollow.harmonic, flow)
    np.testing.assert_allclose(
        model.hodge_decomposition(Complex.from_networkx(loop), flow).curl, flow
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda K: model.betti(K, -1), "dimension must"),
        (lambda K: model.betti(networks.complete(4), 1), "not a CompleteGraph"),
        (lambda K: model.hodge_laplacian(K, 1, part="lower"), "'down' or 'up'"),
        (lambda K: model.hodge_decomposition(K, [1, 2]), "each of the 3 rows"),
        (lambda K: model.hodge_decomposition(K, [1, 2, np.nan]), "finite"),
        (lambda K: model.hodge_decomposition(K, np.array([1, 2, 1j])), "real numbers"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(Complex.from_simplices([(0, 1, 2)]))
