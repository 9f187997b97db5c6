"""The formats as docs/store.md gives them. Format 1 is released, so its test never changes."""

import json

import numpy as np
import zarr
from numcodecs import Zstd
from zarr.codecs import Crc32cCodec, ZstdCodec

from hodgesweep import sweeps

CURVES = ["R0", "R_down", "R_up", "R0_std", "R_down_std", "R_up_std", "R0_hat", "R_down_hat"]
FACTS = ["nodes", "links", "triangles", "components", "evaluations", "seconds"]
FACTS += ["degree_mean", "degree_square_mean", "degree_max"]

DEFINITION = {
    "kind": "ngf",
    "dimension": 3,
    "flavor": -1,
    "cliques": False,
    "largest_component": False,
    "line_graph": False,
    "shuffle": False,
    "model.name": "NLT",
    "model.order": 1,
    "model.annealed": False,
    "model.node_frequencies.distribution": "gaussian",
    "model.node_frequencies.mean": 0.0,
    "model.node_frequencies.std": 1.0,
    "model.link_frequencies.distribution": "gaussian",
    "model.link_frequencies.mean": 0.0,
    "model.link_frequencies.std": 1.0,
    "dwell": 1.0,
}
SETTINGS = {
    "sigma.dwell": 1.0,
    "sigma.average": 0.5,
    "sigma.tolerance": 0.0001,
    "sigma.directions": ["forward", "backward"],
    "sigma.initial": "random",
    "record.series": 0,
    "record.phases": False,
}
MANIFEST = {
    "format_version": 1,
    "layout": {
        "networks": ["ngf"],
        "sizes": [12, 20],
        "seeds": [0, 1, 2],
        "sigma": [0.0, 0.3, 2.0],
        "times": [],
        "lengths": {},
        "block": [16, 16],
        "generation": 0,
    },
    "coordinates": {"ngf": {}},
    "provenance": {
        "study": {},
        "studies": [{"labels": ["ngf"], "study": {}, "folder": None, "versions": {}}],
        "networks": {"ngf": DEFINITION},
        "settings": SETTINGS,
        "versions": {},
        "files": {},
    },
    "moving": False,
}


def test_a_store_written_from_the_description_opens_and_grows(study, store, run):
    def put(name, values, chunks):
        zarr.create_array(
            store / name,
            data=values,
            chunks=chunks,
            compressors=[ZstdCodec(level=1), Crc32cCodec()],
            chunk_key_encoding={"name": "default", "separator": "."},
            config={"write_empty_chunks": True},
        )

    curve = np.arange(36.0).reshape(1, 2, 3, 2, 3)
    for name in CURVES:
        put(name, curve, (16, 1, 3, 2, 16))
    for name in FACTS:
        put(name, np.full((1, 2, 3), 7.0), (16, 1, 16))
    put("status", np.ones((1, 2, 3), np.int8), (16, 1, 16))
    (store / "_hodgesweep").mkdir()
    (store / "_hodgesweep" / "manifest.json").write_text(json.dumps(MANIFEST))

    np.testing.assert_array_equal(sweeps.open(store).R_up, curve)
    grown = run(study(sizes=[12, 15, 20]))
    np.testing.assert_array_equal(grown.R_up.sel(N=[12, 20]), curve)
    assert grown.nodes.isel(network=0, seed=0).values.tolist() == [7, 15, 7]


def test_a_new_store_is_as_described(study, store, run):
    run(study(record={"series": 4, "phases": True}))
    manifest = json.loads((store / "_hodgesweep" / "manifest.json").read_text())
    assert manifest.keys() == MANIFEST.keys()
    listed = {
        entry["name"]: " ".join(entry["dims"]) for entry in manifest["layout"].pop("variables")
    }
    (identity,) = manifest["layout"].pop("identities")
    tilings = manifest["layout"].pop("tilings")
    assert len(bytes.fromhex(identity)) == 16
    assert manifest["layout"] == MANIFEST["layout"] | {
        "sizes_of": [[12, 20]],
        "times": [0.25, 0.5, 0.75, 1.0],
        "lengths": {"node": 20, "face": 20, "simplex": 54},
        "grids": [[0.0, 0.3, 2.0]],
        "grid_of": [0],
        "retired": [],
    }
    group = zarr.open_group(store, mode="r", use_consolidated=True)
    added = "environments", "sources", "accepted_changes", "leaders", "measures"
    assert set(group.attrs) == {"format_version", *added, *MANIFEST["provenance"]}
    assert group.attrs["format_version"] == manifest["format_version"] == 3

    hold = "network N sigma direction seed"
    expected = {name: (name, (4096,)) for name in [*hold.split(), "time"]}
    expected |= dict.fromkeys(CURVES, (hold, (16, 1, 3, 2, 16)))
    expected |= dict.fromkeys(["status", "made_by", *FACTS], ("network N seed", (16, 1, 16)))
    expected |= {f"{name}_series": (f"{hold} time", (1, 1, 3, 2, 1, 4)) for name in CURVES[:3]}
    for name, axis in {"theta": "node", "psi": "face", "phi": "simplex"}.items():
        expected[name] = (f"network N direction seed {axis}", (1, 1, 2, 1, 256))
    found = {name: (" ".join(a.metadata.dimension_names), a.chunks) for name, a in group.arrays()}
    assert found == expected
    assert listed == {name: dims for name, (dims, _) in found.items() if dims != name != "status"}

    metadata = json.loads((store / "R0" / "zarr.json").read_text())
    assert [codec["name"] for codec in metadata["codecs"]] == ["bytes", "zstd", "crc32c"]
    assert (metadata["data_type"], metadata["fill_value"]) == ("float64", "NaN")
    assert "_FillValue" not in metadata["attributes"]
    assert (store / "R0" / "c.0.1.0.0.0").is_file()
    assert group["theta"].shards == (4, 8, 2, 8, 1024)
    assert tilings["theta"] == {"chunks": [1, 1, 2, 1, 256], "shards": [4, 8, 2, 8, 1024]}
    assert group["status"].fill_value == 3
    assert group["theta"].metadata.codecs[0].index_location.value == "start"


def test_seals_are_as_described(study, store, run):
    def scrambled(number):
        number = (number + 0x9E3779B97F4A7C15) % 2**64
        number = (number ^ number >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        return (number ^ number >> 27) * 0x94D049BB133111EB % 2**64

    def word(number):
        return number % 2**64 >> 32 | 1

    chain = run(study(record={"phases": True})).sel(network="ngf", N=20, seed=2).load()
    layout = json.loads((store / "_hodgesweep" / "manifest.json").read_text())["layout"]
    expected = [word(scrambled(scrambled(int(layout["identities"][0][:16], 16) + 20) + 2))]
    for variable in layout["variables"]:
        values = np.ravel(chain[variable["name"]])
        expected.append(word(sum(map(scrambled, values[~np.isnan(values)].view("<u8").tolist()))))
    content = (store / "_hodgesweep" / "seals" / "c.0.1.0").read_bytes()
    seals = np.frombuffer(Zstd().decode(content[:-4]), "<u4").reshape(16, 16, -1)
    assert seals[0, 2].tolist() == expected
