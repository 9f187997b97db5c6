"""A store on a moto server that the test starts."""

import collections
import http.client
import http.server
import os
import signal
import socket
import subprocess
import threading

import fsspec
import pytest
import xarray as xr

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning
from hodgesweep.sweeps._store import _lock, _remote
from hodgesweep.sweeps._store._folder import folder_at
from hodgesweep.sweeps._store._lock import Lock, claims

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


SLOW_DOWN, DENIED, HANG_UP = (503, "SlowDown"), (403, "AccessDenied"), (0, "")


@pytest.fixture
def proxy(s3, port, monkeypatch):
    """Stands before moto. Its `fault(method, path)` may give a status and code to answer with."""

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def answer(self):
            self.close_connection = True
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if (fault := server.fault(self.command, self.path)) == HANG_UP:
                return
            if fault:
                status, content = fault[0], f"<Error><Code>{fault[1]}</Code></Error>".encode()
                headers = {"Content-Length": len(content)}
            else:
                moto = http.client.HTTPConnection("127.0.0.1", port)
                moto.request(self.command, self.path, body, dict(self.headers))
                with moto.getresponse() as reply:
                    status, content, headers = reply.status, reply.read(), dict(reply.headers)
            self.send_response_only(status)
            for header in (headers | {"Connection": "close"}).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(content * (self.command != "HEAD"))

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.fault = lambda method, path: None
        endpoint = f"http://127.0.0.1:{server.server_port}"
        for name in "AWS_ENDPOINT_URL", "FSSPEC_S3_ENDPOINT_URL":
            monkeypatch.setenv(name, endpoint)
        # One attempt is then one request.
        once = {"retries": {"total_max_attempts": 1}}
        monkeypatch.setitem(
            fsspec.config.conf, "s3", {"endpoint_url": endpoint, "config_kwargs": once}
        )
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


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
    ledger = {key.split("/_hodgesweep/")[1].split("/")[0] for key in s3.find(f"{URL}/_hodgesweep")}
    assert ledger == {"manifest.json", "seals", "zarr.json"}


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


def test_every_operation_outlasts_trouble_that_passes(proxy, monkeypatch):
    monkeypatch.setattr(_remote, "_QUIET_SECONDS", 0)
    folder, said, asked = folder_at(URL), [], collections.Counter()
    folder.attend(said.append)

    def fault(*request):
        asked[request] += 1
        faults = [SLOW_DOWN, HANG_UP, (502, "")] + [(400, "RequestTimeout")] * (request[0] == "PUT")
        return faults[asked[request] - 1] if asked[request] <= len(faults) else None

    proxy.fault = fault
    folder.write("a/one", b"content")
    folder.move("a/one", "a/two")
    assert folder.names("a") == ["two"]
    assert (folder.read("a/two"), folder.read("a/two", slice(1, 3))) == (b"content", b"on")
    folder.remove("a")
    assert folder.names() == []
    (message,) = said
    assert URL in message
    assert "SlowDown" in message


def test_a_refusal_is_not_tried_again(proxy):
    asked = []
    proxy.fault = lambda *request: asked.append(request)
    with pytest.raises(OSError, match="bucket exists"):
        folder_at("s3://no-bucket/study.zarr").write("key", b"")
    proxy.fault = lambda *request: asked.append(request) or DENIED
    with pytest.raises(OSError, match="Check the credentials"):
        folder_at(URL).write("key", b"")
    assert len(asked) == 2


def test_an_address_that_never_answered_is_soon_given_up(proxy, monkeypatch):
    monkeypatch.setattr(_remote, "_FIRST_CONTACT_SECONDS", 0.3)
    proxy.fault = lambda *_: HANG_UP
    with pytest.raises(OSError, match="check its address"):
        sweeps.open(URL)


def test_a_run_that_an_outage_ended_does_not_block_the_next(
    proxy, study, run, monkeypatch, assert_same
):
    monkeypatch.setattr(_remote, "_OUTAGE_SECONDS", 0.5)
    down = threading.Event()

    def fault(method, path):
        if method == "PUT" and "study.zarr/R0/c." in path:
            down.set()
        return SLOW_DOWN if down.is_set() else None

    proxy.fault = fault
    with pytest.raises(OSError, match="What it holds is kept"):
        run(study(), store=URL)
    proxy.fault = lambda *_: None
    assert [claim.is_alive() for claim in claims(folder_at(URL)).values()] == [False]
    assert_same(run(study(), store=URL), run(study()))
    assert claims(folder_at(URL)) == {}


def test_a_claim_is_renewed_and_released_after_an_outage(proxy, s3, monkeypatch, until):
    monkeypatch.setattr(_lock, "RENEWAL", 0.1)
    monkeypatch.setattr(_lock, "_RELEASE_SECONDS", 0.1)
    refused = []

    def outage():
        refused.clear()
        proxy.fault = lambda *request: refused.append(request) or SLOW_DOWN
        until(lambda: len(refused) > 2)

    with Lock(folder_at(URL), print):
        (key,) = s3.find(URL)
        outage()
        before, proxy.fault = s3.cat_file(key), lambda *_: None
        until(lambda: s3.cat_file(key) != before)
        outage()
    assert s3.find(URL) == [key]
    proxy.fault = lambda *_: None
    until(lambda: not s3.find(URL))


def test_a_run_that_was_taken_over_during_an_outage_writes_no_more(proxy, s3):
    def take_over(method, path):
        if path.endswith("/chunk"):
            s3.rm(f"{URL}/_hodgesweep", recursive=True)
            s3.pipe_file(f"{URL}/chunk", b"theirs")
            proxy.fault = lambda *_: None
            return SLOW_DOWN
        return None

    folder, proxy.fault = folder_at(URL), take_over
    with Lock(folder, print), pytest.raises(OSError, match="took it over"):
        folder.write("chunk", b"ours")
    assert s3.cat_file(f"{URL}/chunk") == b"theirs"


def says(process, text):
    return any(text in line for line in process.stderr)


@pytest.mark.parametrize("twice", [False, True], ids=["once", "twice"])
def test_ctrl_c_in_an_outage_waits_to_store_what_is_done_unless_repeated(
    proxy, slow_study, hodgesweep, done, until, twice
):
    refused = []
    proxy.fault = lambda _, path: (refused.append(path) or SLOW_DOWN) if "/R0/c." in path else None
    driver = hodgesweep("run", slow_study(seeds=500), "--store", URL, "--workers", 1)
    assert says(driver, "is not available")
    driver.send_signal(signal.SIGINT)
    refused.clear()
    until(lambda: len(refused) > 3)  # It goes on trying.
    if twice:
        driver.send_signal(signal.SIGINT)
    else:
        proxy.fault = lambda *_: None
    assert driver.wait(120) == 130
    assert (done(URL) == 0) == twice
    assert claims(folder_at(URL)) == {}


@pytest.mark.parametrize("array", ["status", "R0"], ids=["our threads", "those of Dask"])
def test_ctrl_c_ends_a_readers_wait(proxy, study, run, start, array):
    run(study(sizes=[12], seeds=1), store=URL)
    proxy.fault = lambda _, path: SLOW_DOWN if f"/{array}/c." in path else None
    reader = start("-c", f"from hodgesweep import sweeps; sweeps.open({URL!r}).R0.load()")
    assert says(reader, "is not available")
    reader.send_signal(signal.SIGINT)
    assert reader.wait(120) != 0
    assert says(reader, "KeyboardInterrupt")


@pytest.mark.parametrize("root", ["s3://results", "."])
def test_a_stores_name_is_no_pattern(s3, study, run, assert_same, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store, matched = f"{root}/a[1]*?.zarr", folder_at(f"{root}/a1xy.zarr")
    matched.write("_hodgesweep/staging/1/chunk", b"kept")
    run(study(sizes=[20], seeds=1), store=store)
    ds = run(study(seeds=1), store=store)
    assert (ds.status == 1).all()
    assert_same(xr.open_zarr(store), ds)
    assert claims(folder_at(store)) == {}
    assert folder_at(store).names("_hodgesweep/staging") == []
    assert matched.read("_hodgesweep/staging/1/chunk") == b"kept"
