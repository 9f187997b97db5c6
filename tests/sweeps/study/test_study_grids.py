from pathlib import Path

import pytest

NLT = {"node": {"R_down": 1}, "down": {"R0": 1, "R_up": 1}, "up": {"R_down": 1}}


def labels(plan):
    return [variant.label for variant in plan.variants]


def test_lists_expand_into_labels_with_their_keys_in_alphabetical_order(planned):
    plan = planned({"kind": "scale_free", "min_degree": [2, 3], "gamma": [2.2, 3.0]})
    assert labels(plan) == [
        "net[gamma=2.2,min_degree=2]",
        "net[gamma=2.2,min_degree=3]",
        "net[gamma=3.0,min_degree=2]",
        "net[gamma=3.0,min_degree=3]",
    ]
    assert plan.variants[1].coordinates == {"gamma": 2.2, "min_degree": 3}


def test_nested_keys_are_named_by_their_path(planned):
    model = {"name": ["NL", "NLT"], "link_frequencies": {"mean": [2]}}
    plan = planned(
        {"kind": "ngf", "shuffle": [True]}, model=model, sigma={"values": [1], "dwell": [5]}
    )
    last = plan.variants[-1]
    assert last.label == "net[dwell=5,link_frequencies_mean=2,model_name=NLT,shuffle=true]"
    assert last.definition.values["model.link_frequencies.mean"] == 2
    assert last.recipe.protocol.dwell == 5


def test_a_label_with_one_value_has_the_coordinate_too(planned):
    networks = {
        "a": {"kind": "scale_free", "gamma": [3.5], "min_degree": 2},
        "b": {"kind": "configuration"},
        "c": {"kind": "ngf"},
    }
    coordinates = [variant.coordinates for variant in planned(networks=networks).variants]
    assert coordinates == [{"gamma": 3.5}, {"gamma": 2.8}, {}]


def test_a_networks_model_replaces_tables_whole(planned):
    model = {
        "name": "NLT",
        "node_frequencies": {"mean": 2, "std": 3},
        "link_frequencies": {"mean": 4},
    }
    network = {"kind": "ngf", "model": {"node_frequencies": {"mean": 1}}}
    definition = planned(network, model=model).variants[0].definition.values
    assert definition["model.name"] == "NLT"
    assert definition["model.node_frequencies.std"] == 1
    assert definition["model.link_frequencies.mean"] == 4


def test_gains_belong_to_the_custom_model_of_a_comparison(planned):
    plan = planned(model={"name": ["NL", "custom"], "gains": NLT})
    assert [variant.recipe.model.gains for variant in plan.variants] == [None, NLT]


def test_a_power_can_be_swept(planned):
    gains = {"node": {"R0": [0, 0.5]}}
    plan = planned(model={"name": "custom", "gains": gains})
    assert labels(plan) == ["net[gains_node_R0=0]", "net[gains_node_R0=0.5]"]


def test_parameters_that_are_lists_by_nature_do_not_expand(planned):
    Path("net.csv").write_text("w,from,to\n0.5,a,b\n0.5,b,c\n")
    networks = {
        "file": {"kind": "file", "path": "net.csv", "columns": ["from", "to"]},
        "ring": {"kind": "networkx", "generator": "circulant_graph", "offsets": [1, 2]},
        "ba": {"kind": "networkx", "generator": "barabasi_albert_graph", "m": [1, 2]},
    }
    assert labels(planned(networks=networks)) == ["file", "ring", "ba[m=1]", "ba[m=2]"]


def test_a_keyword_does_not_shadow_the_stores_axes(planned):
    def make(N, rng, sigma, weights=(1, 2), pair=None):
        return [(0, 1)]

    network = {"kind": "python", "function": make, "sigma": [1], "weights": [3], "pair": [[1, 2]]}
    (variant,) = planned(network).variants
    assert variant.coordinates == {"network_sigma": 1, "pair": "[1,2]"}
    assert variant.recipe.network.parameters == {"sigma": 1, "weights": [3], "pair": [1, 2]}


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"mean_degree": []}, "networks.net.mean_degree: The list is empty"),
        ({"mean_degree": [4, 4.0]}, "listed twice"),
        ({"mean_degree": [4, "5"]}, "networks.net.mean_degree: This must be a number"),
        ({"model": {"node_frequencies": [{"mean": 1}]}}, "A list of tables makes no grid"),
        (
            {
                "mean_degree": range(1000),
                "model": {"node_frequencies": {"mean": range(1000), "std": range(1000)}},
            },
            "1,000,000,000 combinations",
        ),
    ],
)
def test_bad_grids_are_refused(refusal, network, message):
    assert message in refusal({"kind": "poisson", **network})


def test_a_label_occurs_once(refusal):
    networks = {"a": {"kind": "ngf", "flavor": [0]}, "a[flavor=0]": {"kind": "ngf"}}
    assert "occurs twice" in refusal(networks=networks)
