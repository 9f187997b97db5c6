import hashlib
import io
import itertools
from pathlib import Path

import cloudpickle
import networkx as nx
import numpy as np
import pytest

from hodgesweep import model
from hodgesweep.model._system._hold import Hold
from hodgesweep.sweeps._chain._cost import measure, relative_cost
from hodgesweep.sweeps._chain._leg import run_leg, warm
from hodgesweep.sweeps._chain._realisation import realise
from hodgesweep.sweeps._chain._streams import Streams
from hodgesweep.sweeps._spec._results import Checkpoint

CURVES = ("R0", "R_down", "R_up", "R0_std", "R_down_std", "R_up_std", "R0_hat", "R_down_hat")
FACTS = ("nodes", "links", "triangles", "components", "degree_mean", "degree_square_mean")
FACTS += ("degree_max", "evaluations", "seconds")
RECORD = {"series": 4, "phases": True}
SIGMA = {"values": [0, 1, 4], "dwell": 2}


def stream(identity, index):
    """The derivation as the manual states it."""
    entropy = int(hashlib.sha256(identity.encode()).hexdigest(), 16)
    return np.random.default_rng(np.random.SeedSequence(entropy).spawn(5)[index])


def test_the_streams_are_pinned():
    streams = Streams.of("poisson", {"mean_degree": 4.0}, 500, 7)
    purposes = ("network", "shuffle", "node_frequencies", "link_frequencies", "phases")
    first = [int(streams[purpose].bit_generator.random_raw()) for purpose in purposes]
    identity = '[500,7,"poisson",{"mean_degree":4}]'
    assert first == [stream(identity, index).bit_generator.random_raw() for index in range(5)]
    assert first == [
        16082142145117394503,
        8682746424489348279,
        3473868766782148441,
        13883346764005421611,
        15878757908440057101,
    ]


def test_a_chain_is_the_documented_sequence_of_draws_and_holds(recipe):
    network = {"kind": "ngf", "dimension": 3, "flavor": 0, "shuffle": True}
    table = {"name": "NLT", "node_frequencies": {"mean": 2}, "link_frequencies": {"std": 0.5}}
    values = run_leg(recipe(network, model=table, record=RECORD), 30, 5).values

    rng = [stream('[30,5,"ngf",{"flavor":0}]', index) for index in range(5)]
    K = model.networks.ngf(30, flavor=0, rng=rng[0]).shuffled(rng[1])
    omega, links = rng[2].normal(2, 1, 30), rng[3].normal(0, 0.5, 84)
    system = model.System(K, "NLT", node_frequencies=omega, link_frequencies=links, carry_phi=True)
    state = system.state(rng[4].uniform(0, 2 * np.pi, 30), rng[4].uniform(0, 2 * np.pi, 84))
    for side, order in enumerate([(0, 1, 2), (2, 1, 0)]):
        for index in order:
            held = system.hold(state, SIGMA["values"][index], dwell=2, samples=4)
            state = held.state
            assert [values[name][index, side] for name in CURVES] == [
                getattr(held, name) for name in CURVES
            ]
            assert np.array_equal(values["R_up_series"][index, side], held.series[:, 2])
        for name in ("theta", "psi", "phi"):
            assert np.array_equal(values[name][side], getattr(state, name))

    graph = K.to_networkx()
    degrees = np.array([degree for _, degree in graph.degree])
    expected = [30, 84, 82, nx.number_connected_components(graph)]
    expected += [degrees.mean(), (degrees**2).mean(), degrees.max()]
    assert [values[name] for name in FACTS[:7]] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"kind": "poisson"}, {"kind": "poisson", "mean_degree": 12, "max_simplices": 10**6}),
        ({"kind": "poisson", "mean_degree": 9}, {"kind": "poisson", "mean_degree": [9.0]}),
        ({"kind": "ngf", "dimension": 2}, {"kind": "ngf", "dimension": 2.0, "cliques": True}),
        (
            {"kind": "networkx", "generator": "gnp_random_graph", "p": 0.4},
            {"kind": "networkx", "generator": "gnp_random_graph", "p": 0.4, "directed": False},
        ),
        ({"kind": "file", "path": "a.csv"}, {"kind": "file", "path": "b.csv", "format": "edges"}),
    ],
)
def test_nothing_else_enters_the_streams(recipe, bits, first, second):
    Path("a.csv").write_text("a,b\nb,c\na,c\n")
    Path("b.csv").write_text("b,c\na,c\na,b\n")
    other = recipe(networks={"other": second}, sizes=[20, 30], seeds=[0, 9])
    assert bits(recipe(first)) == bits(other)


def test_the_seed_size_and_parameters_each_give_other_frequencies(recipe):
    chains = [
        realise(recipe({"kind": "ngf", "flavor": flavor}), N, seed)
        for flavor, N, seed in itertools.product((-1, 0), (30, 31), (0, 1))
    ]
    assert len({chain.frequencies["node_frequencies"][0] for chain in chains}) == 8


def test_two_models_see_the_same_realisation(recipe):
    full, nodes, links = (
        realise(recipe(model={"name": name}), 30, 0) for name in ("NLT", "kuramoto", "explosive")
    )
    assert np.array_equal(full.start.theta, nodes.start.theta)
    assert np.array_equal(full.start.chi, links.start.chi)
    for chain, key in ((nodes, "node_frequencies"), (links, "link_frequencies")):
        assert np.array_equal(full.frequencies[key], chain.frequencies[key])


def test_gains_written_out_give_the_bits_of_the_named_model(recipe, bits):
    gains = {"node": {"R_down": 1}, "down": {"R0": 1, "R_up": 1}, "up": {"R_down": 1}}
    custom = recipe(model={"name": "custom", "gains": gains})
    assert bits(custom) == bits(recipe(model={"name": "NLT"}))
    assert bits(custom) != bits(recipe(model={"name": "NL"}))


def through_a_file(checkpoint):
    file = io.BytesIO()
    np.savez(file, **checkpoint.arrays)
    file.seek(0)
    return Checkpoint(dict(np.load(file, allow_pickle=False)), checkpoint.fraction)


@pytest.mark.parametrize(
    ("network", "table"),
    [
        ({"kind": "ngf", "shuffle": True}, {"name": "NLT"}),
        ({"kind": "ngf"}, {"name": "explosive", "order": 2}),
        ({"kind": "poisson"}, {"name": "NL", "annealed": True}),
        ({"kind": "complete"}, {"name": "NL"}),
        ({"kind": "scale_free", "min_degree": 2}, {"name": "kuramoto"}),
    ],
)
@pytest.mark.parametrize("turn", ["stop", "jump"])
def test_legs_give_the_bits_of_the_whole_chain(recipe, bits, network, table, turn):
    turning = {"stop": 40, "step": 0.5, "dwell": 2, "turn": "jump", "burn_in": 3}
    made = recipe(
        network, model=table, record=RECORD, **{"sigma": turning} if turn == "jump" else {}
    )
    whole = bits(made)
    warm(made)
    made = cloudpickle.loads(cloudpickle.dumps(made))
    outcome, fractions = run_leg(made, 30, 0, stop=lambda: True), []
    while isinstance(outcome, Checkpoint):
        fractions.append(outcome.fraction)
        outcome = run_leg(made, 30, 0, through_a_file(outcome), seconds=0)
    assert len(fractions) > 6, "some legs must end within a hold"
    assert fractions == sorted(fractions)
    assert bits(outcome) == whole


def test_a_checkpoint_can_be_resumed_twice(recipe, bits):
    checkpoint = run_leg(recipe(), 30, 0, seconds=0)
    again = [bits(run_leg(recipe(), 30, 0, checkpoint)) for _ in range(2)]
    assert again == [bits(recipe())] * 2


def test_recording_changes_no_result(recipe, bits):
    assert bits(recipe()).items() < bits(recipe(record=RECORD)).items()


def test_only_the_phases_that_exist_are_recorded(recipe, bits):
    def recorded(network, name):
        made = recipe({"kind": network}, model={"name": name}, record={"phases": True})
        return set(bits(made)) - {*CURVES, *FACTS}

    assert recorded("ngf", "kuramoto") == {"theta"}
    assert recorded("ngf", "explosive") == {"psi", "phi"}
    assert recorded("complete", "NL") == {"theta", "psi"}


def test_one_direction_leaves_the_other_nan(recipe):
    both = run_leg(recipe(), 30, 0).values["R0"]
    forward = run_leg(recipe(sigma=SIGMA | {"directions": "forward"}), 30, 0).values["R0"]
    assert np.array_equal(forward[:, 0], both[:, 0])
    assert np.isnan(forward[:, 1]).all()


def test_a_synchronised_start_goes_down_the_upper_branch(recipe):
    def backward(initial):
        sigma = {"values": [0, 3], "directions": ["backward"], "initial": initial}
        return run_leg(recipe({"kind": "complete"}, sigma=sigma), 2000, 0).values["R0"][:, 1]

    # The theory's stable branch is at 0.905 for σ = 3, where incoherence is stable too.
    assert backward("synchronised") == pytest.approx([0, 0.905], abs=0.05)
    assert backward("random") == pytest.approx([0, 0], abs=0.1)


def test_isolated_nodes_are_warned_of_where_they_put_a_floor(recipe):
    def warnings(name, **options):
        network = {"kind": "poisson", "mean_degree": 1, **options}
        return run_leg(recipe(network, model={"name": name}), 30, 0).warnings

    assert "floor under R_down" in warnings("NL")[0]
    assert warnings("kuramoto") == warnings("NL", largest_component=True) == ()


def test_triangles_beyond_the_limit_do_not_stop_a_model_without_them(recipe):
    network = {"kind": "poisson", "mean_degree": 25, "cliques": True, "max_simplices": 500}
    values = run_leg(recipe(network, model={"name": "kuramoto"}), 30, 0).values
    assert np.isnan(values["triangles"])
    assert values["R0"][-1, 0] > 0.9


def test_a_failed_hold_says_where(recipe):
    with pytest.raises(model.IntegrationError, match=r"forward.*1e\+15"):
        run_leg(recipe(sigma={"values": [0, 1e15]}), 30, 0)


def test_the_guess_of_cost_grows_with_size_dwell_and_links(recipe):
    base = relative_cost(recipe({"kind": "poisson"}), 100)
    assert relative_cost(recipe({"kind": "poisson"}), 200) > base
    assert relative_cost(recipe({"kind": "poisson"}, sigma=SIGMA | {"dwell": 4}), 100) > base
    assert relative_cost(recipe({"kind": "complete"}), 100) < base


@pytest.mark.parametrize(
    "sigma", [{"stop": 5}, {"stop": 500, "turn": "jump", "burn_in": 50}], ids=["whole", "turning"]
)
def test_the_estimate_follows_the_work_of_the_whole_chain(recipe, monkeypatch, sigma):
    """With a clock that counts evaluations, since a real one would make this a timed test."""
    count, result = [0.0], Hold.result

    def counted(hold):
        held = result(hold)
        count[0] += held.evaluations * 1e-9
        return held

    made = recipe(model={"name": "NLT"}, sigma=sigma | {"step": 0.1})
    evaluations = run_leg(made, 200, 0).values["evaluations"]
    monkeypatch.setattr(Hold, "result", counted)
    monkeypatch.setattr("time.thread_time", lambda: count[0])
    estimate = measure(made, 200)
    assert estimate.seconds * 1e9 == pytest.approx(evaluations, rel=0.25)
    assert 8 * (200 + 594) < estimate.memory_bytes < 10**7


def test_a_passing_allocation_does_not_count_as_a_chain_s_memory(recipe, monkeypatch):
    made = recipe({"kind": "poisson"}, sigma={"values": [1]})
    undisturbed, others = measure(made, 4000), iter([4_000_000])

    def disturbed(*arguments):
        bytearray(next(others, 0))
        return run_leg(*arguments)

    monkeypatch.setattr("hodgesweep.sweeps._chain._cost.run_leg", disturbed)
    assert measure(made, 4000).memory_bytes == pytest.approx(undisturbed.memory_bytes, rel=0.2)


def test_a_chain_too_long_or_large_to_try_is_judged_by_a_part(recipe, monkeypatch):
    """With a clock that ticks at each reading, a hold is cut off after its first stretch."""
    ticks = itertools.count()
    monkeypatch.setattr("time.thread_time", lambda: next(ticks))
    monkeypatch.setattr("hodgesweep.sweeps._chain._cost._LARGEST", 400)
    made = recipe({"kind": "poisson"}, sigma={"values": [1], "average": 0.75})
    small, large = measure(made, 400), measure(made, 400_000)
    assert small.seconds == pytest.approx(1 + 2 / 0.25)
    assert large.seconds == pytest.approx(1000 * small.seconds)
    assert large.memory_bytes == pytest.approx(1000 * small.memory_bytes, rel=0.2)
