"""Real files as their authors published them, and the download of connectomes."""

import csv
import functools
import hashlib
import http.server
import threading
import warnings

import pytest

from hodgesweep import model
from hodgesweep.model._files import _connectomes
from hodgesweep.model._files._connectomes import CONNECTOMES, PublishedFile, examine_connectome

TRIANGLE = b"a,b\nb,c\nc,a\n"


def counts(K):
    return [K.count(dimension) for dimension in range(3)]


@pytest.fixture
def manifest(data):
    with (data / "MANIFEST.tsv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def test_every_file_gives_its_counts_with_no_options(data, manifest):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = {file: counts(model.read(data / file)) for file in manifest}
    keys = ("nodes", "links", "triangles")
    assert found == {file: [int(row[key]) for key in keys] for file, row in manifest.items()}
    doubts = [str(one.message) for one in caught if one.category is model.InputWarning]
    assert all("3 links of weight 0" in doubt for doubt in doubts)


def test_a_damaged_xls_is_refused(data, save):
    content = (data / "networks" / "NeuronConnectFormatted.xls").read_bytes()
    # The second claims billions of sectors.
    for damaged in (content[:9999], content[:44] + b"\xf0" * 4 + content[48:]):
        with pytest.raises(model.InputError, match="cannot be read as a workbook"):
            model.read(save(damaged[:400_000]))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("celegans", [279, 2287, 4055]),
        ("human66", [66, 658, 2588]),
        ("human998", [998, 17865, 104901]),
    ],
)
def test_connectomes_from_a_folder(name, expected, data, manifest, monkeypatch):
    monkeypatch.setenv("HODGESWEEP_DATA", str(data / "connectomes"))
    assert counts(examine_connectome(name).complex) == expected
    source = CONNECTOMES[name]
    row = manifest[f"connectomes/{source.file}"]
    assert source.url.endswith("/{github_repository}/{commit}/{path}".format(**row))


def test_a_folder_must_hold_the_published_file(save, tmp_path, monkeypatch):
    monkeypatch.setenv("HODGESWEEP_DATA", str(tmp_path))
    with pytest.raises(model.InputError, match=r"HODGESWEEP_DATA .* connectivity_66\.zip"):
        examine_connectome("human66")
    save(TRIANGLE, "connectivity_66.zip")
    with pytest.raises(model.InputError, match="hash differs"):
        examine_connectome("human66")
    with pytest.raises(model.InputError, match="Choose from celegans"):
        examine_connectome("worm")


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The file behind the connectome "tiny", on a loopback server, with an empty cache."""
    (tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/tiny.csv"
        tiny = PublishedFile(url, hashlib.sha256(TRIANGLE).hexdigest())
        monkeypatch.setattr(_connectomes, "CONNECTOMES", {"tiny": tiny})
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache" / name)
        monkeypatch.delenv("HODGESWEEP_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield tmp_path / "served" / "tiny.csv"
        server.shutdown()


def test_a_download_is_cached_and_repaired(served, tmp_path):
    served.write_bytes(TRIANGLE)
    assert counts(examine_connectome("tiny").complex) == [3, 3, 1]
    (tmp_path / "cache" / "hodgesweep" / "tiny.csv").write_bytes(b"a,b\n")
    assert counts(examine_connectome("tiny").complex) == [3, 3, 1]
    served.unlink()
    assert counts(examine_connectome("tiny", cliques=False).complex) == [3, 3, 0]


def test_a_failed_download_names_the_folder_and_keeps_nothing(served, tmp_path):
    with pytest.raises(model.InputError, match=r"failed \(HTTP 404\).*HODGESWEEP_DATA.*tiny\.csv"):
        examine_connectome("tiny")
    served.write_bytes(b"a,b\n")
    with pytest.raises(model.InputError, match=r"hash differs.*HODGESWEEP_DATA"):
        examine_connectome("tiny")
    assert not list((tmp_path / "cache" / "hodgesweep").iterdir())
