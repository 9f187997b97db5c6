"""A store on a moto server that the test starts."""

import os
import socket
import subprocess

import fsspec
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning

pytestmark = pytest.mark.s3

URL = "s3://results/deep/study.zarr"


@pytest.fixture
def s3(start, port, monkeypatch, until):
    from s3fs import S3FileSystem

    endpoint = f"http://127.0.0.1:{port}"
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "FSSPEC_S3_ENDPOINT_URL": endpoint,
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})
    start("-m", "moto.server", "-H", "127.0.0.1", "-p", port, log=subprocess.DEVNULL)

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    until(listens)
    files = S3FileSystem(use_listings_cache=False)
    files.mkdir("results")
    yield files
    S3FileSystem.clear_instance_cache()


def test_a_store_fills_grows_and_is_mended(s3, study, run, assert_same):
    first = run(study(), store=URL)
    path = study(sizes=[12, 15, 20], seeds=4)
    local = run(path)
    assert_same(run(path, store=URL), local)
    assert_same(first, local.sel(N=[12, 20], seed=[0, 1, 2]))

    s3.rm_file(f"{URL}/R0/c.0.1.0.0.0")
    with pytest.warns(InputWarning, match="damaged or missing"):
        run(path, store=URL)
    assert_same(xr.open_zarr(URL), local)
    assert [key.rpartition("/")[2] for key in s3.find(f"{URL}/_hodgesweep")] == [
        "manifest.json",
        "zarr.json",
    ]


def test_a_run_killed_while_chunks_move_loses_nothing(
    s3, study, run, hodgesweep, until, assert_same
):
    seconds = run(study(), store=URL).seconds.load()
    path = study(sizes=[12, 15, 20])
    driver = hodgesweep("run", path, "--store", URL, "--workers", 1)
    until(lambda: b'"moving": true' in s3.cat_file(f"{URL}/_hodgesweep/manifest.json"))
    driver.kill()
    driver.wait()
    assert sweeps.open(URL).seconds.sel(N=[12, 20]).load().equals(seconds)
    ds = run(path, store=URL)
    assert ds.seconds.sel(N=[12, 20]).load().equals(seconds)
    assert_same(ds, run(path))


def test_places_that_cannot_be_a_store(s3, study, run):
    s3.pipe_file("results/thesis/chapter.tex", b"years")
    for url in ("s3://results/thesis", "s3://results/thesis/chapter.tex"):
        with pytest.raises(InputError, match="not a store"):
            run(study(), store=url)
    with pytest.raises(OSError, match="s3://no-bucket"):
        run(study(), store="s3://no-bucket/study.zarr")
    assert s3.find("results") == ["results/thesis/chapter.tex"]


def test_recordings_are_added_to_read_by_range_and_verified(s3, study, run, assert_same):
    run(study(record={"series": 2, "phases": True}), store=URL)
    path = study(record={"series": 2, "phases": True}, seeds=4)
    local = run(path)
    assert_same(run(path, store=URL), local)
    shard = f"{URL}/theta/c.0.0.0.0.0"
    s3.pipe_file(shard, s3.cat_file(shard)[:4100])  # Its index alone.
    with pytest.warns(InputWarning, match="damaged or missing"):
        run(path, store=URL, verify=True)
    assert_same(xr.open_zarr(URL), local)
