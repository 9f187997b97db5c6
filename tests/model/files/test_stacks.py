"""Several networks in one file, and the advice that their refusals give."""

import io
import json

import networkx as nx
import numpy as np
import pytest
from scipy import io as sio
from scipy import sparse

from hodgesweep import model

GRAPHS = [nx.gnm_random_graph(7, 9 + n, seed=n) for n in range(3)]
WANTED = [sorted(graph.edges) for graph in GRAPHS]
A = np.array([nx.to_numpy_array(graph) for graph in GRAPHS])
D = 1 - np.eye(7)


def written(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def mat(**variables):
    return written(sio.savemat, variables)


def cells(items):
    array = np.empty(len(items), object)
    for at, item in enumerate(items):
        array[at] = item
    return array


def structs(**fields):
    return np.array(list(zip(*fields.values(), strict=True)), [(key, object) for key in fields])


STACKS = {
    **{f"axis {axis}": written(np.save, np.moveaxis(A, 0, axis)) for axis in range(3)},
    "an axis of one": written(np.save, A[..., np.newaxis]),
    "npz": written(np.savez, SC=A, xyz=np.ones((7, 3)), series=np.ones((3, 7, 20))),
    "npz apart": written(np.savez, *A),
    "mat": mat(SC=A.T, age=[20, 30, 40]),
    "cells": mat(runs=cells(A)),
    "sparse cells in a struct": mat(s={"runs": cells([sparse.csc_array(a) for a in A])}),
    "cells of links": mat(runs=cells([np.array(links) for links in WANTED])),
    "structs": mat(s=structs(SC=A, xyz=np.full((3, 7, 3), 0.5), name="abc")),
    "cells of structs": mat(s=cells([{"SC": a} for a in A])),
    "cells in a cell": mat(s=cells([cells(A)])),
    "JSON matrices": json.dumps(A.tolist()),
    "JSON links": json.dumps(WANTED),
    "JSON lines": "\n".join(map(json.dumps, WANTED)),
    "JSON graphs": json.dumps([nx.node_link_data(graph, edges="links") for graph in GRAPHS]),
}


@pytest.mark.parametrize("content", STACKS.values(), ids=STACKS)
def test_index_picks_a_network(content, save, links):
    path = save(content)
    with pytest.raises(model.InputError, match=r"stack of 3 networks.*index \(from 0 to 2\)"):
        model.read(path)
    assert [links(path, index=index) for index in range(3)] == WANTED
    with pytest.raises(model.InputError, match="no network at index 3"):
        model.read(path, index=3)


@pytest.mark.parametrize("content", ["1 2\n2 3\n", written(np.save, D), mat(D=D), "[[1, 2]]"])
def test_index_is_refused_without_a_stack(content, save):
    with pytest.raises(model.InputError, match="index does not apply"):
        model.read(save(content), index=0)


@pytest.mark.parametrize("stack", [A.T, cells(A), cells([np.array(links) for links in WANTED])])
def test_a_stack_beside_a_matrix_is_a_choice(stack, save, links):
    path = save(mat(SC=stack, D=D))
    with pytest.raises(model.InputError, match=r"'SC', 'D'.*with variable.*with index"):
        model.read(path)
    assert links(path, variable="SC", index=1) == links(path, index=1) == WANTED[1]
    assert len(links(path, variable="D")) == 21


def test_what_is_no_network_beside_a_matrix_is_no_choice(save, links):
    series = np.random.default_rng(0).random((3, 20, 7))
    for content in (
        mat(A=A[0], series=cells(series), more=series),
        mat(c=cells([series[0], A[0], "title"])),
        written(np.savez, A[0], series[0]),
    ):
        assert links(save(content)) == WANTED[0]


def test_members_and_nested_stacks_have_names(save, links):
    path = save(mat(runs=cells(A), s=structs(runs=[cells([a, D]) for a in A])))
    assert links(path, variable="runs{2}") == links(path, variable="runs{:}", index=1) == WANTED[1]
    assert links(path, variable="s(:).runs{1}", index=2) == WANTED[2]
    assert links(path, variable="s(2).runs{:}", index=0) == WANTED[1]


def test_an_empty_cell_keeps_its_number(save, links):
    path = save(mat(runs=cells([A[0], np.empty((0, 0)), A[2]])))
    assert links(path, index=2) == WANTED[2]
    with pytest.raises(model.InputError, match=r"no network at index 1\. Choose 0, 2"):
        model.read(path, index=1)


def test_a_cube_is_refused_and_both_remedies_work(save, links):
    cube = A[[0, 1, 2, 0, 1, 2, 0]]
    for content in (written(np.save, cube), mat(SC=cube)):
        with pytest.raises(model.InputError, match=r"cube.*savez\(file, \*A\).*num2cell"):
            model.read(save(content), index=4)
    with pytest.raises(model.InputError, match="Choose one with variable"):
        model.read(save(mat(SC=cube, D=D)))
    for apart in (written(np.savez, *cube), mat(SC=cells(cube).reshape(1, 1, 7))):
        assert links(save(apart), index=4) == WANTED[1]


@pytest.mark.parametrize("shape", [(3, 9, 2), (7, 7, 3, 2)])
def test_other_shapes_are_refused(shape, save):
    with pytest.raises(model.InputError, match="no stack of square matrices"):
        model.read(save(mat(A=np.ones(shape))), index=0)


def test_small_matrices_of_a_stack_are_not_taken_for_lists(save, links):
    assert links(save(written(np.save, [np.eye(3, k=1) * 5] * 4)), index=3) == [(0, 1), (1, 2)]


def test_facet_lists_are_all_read_alike(save):
    lists = [[[1, 2], [2, 3], [1, 3]], [[1, 2, 3], [2, 3, 4]], [[1, 2], [2, 3, 4], [5]]]
    complexes = [model.read(save(json.dumps(lists)), index=index) for index in range(3)]
    counts = [(K.nodes, K.count(1), K.count(2)) for K in complexes]
    assert counts == [(3, 3, 0), (4, 5, 2), (5, 4, 1)]


def test_lists_of_triples_are_facets_with_a_warning(save, links):
    path = save(json.dumps([[[1, 2, 3], [2, 3, 4]], [[1, 2, 4], [2, 3, 5]]]))
    facets = links(path, "columns = [0, 1, 2]", index=0)
    assert (
        facets == links(path, format="facets", index=0) == [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)]
    )
    assert links(path, columns=[0, 1, 2], index=0) == [(1, 2), (2, 3)]


def test_links_between_pairs_of_numbers_stay_links(save, links):
    path = save(json.dumps(list(nx.grid_2d_graph(3, 3).edges)))
    assert links(path, 'format = "edges", or index') == links(path, format="edges")
    assert len(links(path, format="edges")) == 12
