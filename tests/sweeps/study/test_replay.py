import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

from hodgesweep import sweeps
from hodgesweep.model import InputError, InputWarning

STUDY = """\
sizes = [20, 30]
seeds = [0, 3]
[sigma]
values = [0, 0.3, 4]
dwell = [2]
[record]
series = 3
phases = true
[model]
name = "NL"
[networks.ngf]
kind = "ngf"
flavor = [-1, 0]
[networks.net]
kind = "file"
path = "net.csv"
[networks.own]
kind = "python"
function = "mine.py:make"
"""
MINE = """\
import pathlib
pathlib.Path("ran").touch()

def make(N, rng):
    return [rng.choice(N, 3, replace=False) for _ in range(4 * N)]
"""
NGF = {"network": "ngf[dwell=2,flavor=0]", "N": 30, "seed": 3}
NET = {"network": "net[dwell=2]", "N": 4, "seed": 0, "sigma": 4}
OWN = {"network": "own[dwell=2]", "N": 20, "seed": 0, "sigma": 4}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    (folder / "study.toml").write_text(STUDY)
    (folder / "mine.py").write_text(MINE)
    (folder / "net.csv").write_text("a,b\nb,c\na,c\nc,d\n")
    options = {"processes": False, "n_workers": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        pytest.MonkeyPatch.context() as patch,
        Client(protocol="tcp", host="127.0.0.1", **options) as client,
    ):
        patch.chdir(folder)
        sweeps.run("study.toml", client=client)
    return folder


@pytest.fixture(scope="module")
def ds(folder):
    return sweeps.open(folder / "study.zarr")


def stored(ds, name, **where):
    return ds[name].sel({"direction": "forward", **where}).values


def test_a_replay_gives_the_stored_bits(folder, ds):
    where = {**NGF, "sigma": 0.3, "direction": "backward"}
    chain = sweeps.replay(folder / "study.zarr", samples=3, **where)
    assert chain.held.R_up == stored(ds, "R_up", **where)
    assert np.array_equal(chain.held.series[:, 0], stored(ds, "R0_series", **where))
    assert chain.complex.count(1) == len(chain.frequencies["link_frequencies"]) == 84


def test_a_replay_ends_in_the_recorded_phases(ds):
    state = sweeps.replay(ds, sigma=4, **NGF).state
    for name in ("theta", "psi", "phi"):
        phases = getattr(state, name)
        assert np.array_equal(phases, stored(ds, name, **NGF)[: len(phases)])


def test_the_coordinates_of_a_selection_will_do(ds):
    one = ds.sel(**NET, direction="forward")
    chain = sweeps.replay(one, **{name: one[name] for name in (*NET, "direction")})
    assert one.R0.values == chain.held.R0


def test_moved_files_are_found_through_the_study_and_changed_ones_refused(folder, ds):
    shutil.copy(folder / "study.toml", ".")
    (folder / "net.csv").rename("net.csv")
    try:
        with pytest.raises(InputError, match=r"no file .* study="):
            sweeps.replay(ds, **NET)
    finally:
        shutil.copy("net.csv", folder)
    Path("study.toml").write_text(STUDY.replace("[0, 0.3, 4]", "[7]"))
    assert stored(ds, "R0", **NET) == sweeps.replay(ds, study="study.toml", **NET).held.R0
    Path("net.csv").write_text("a,b\nb,c\nc,d\n")
    with pytest.raises(
        InputError, match=r"no longer what the store ran:\s.*4 links.*net.csv.*3 links"
    ):
        sweeps.replay(ds, study="study.toml", **NET)


def test_a_store_alone_runs_no_code(folder, ds):
    sweeps.replay(ds, sigma=0, **NGF)
    with pytest.raises(InputError, match="study="):
        sweeps.replay(ds, **OWN)
    assert not Path("ran").exists()
    chain = sweeps.replay(ds, study=folder / "study.toml", **OWN)
    assert Path("ran").exists()
    assert stored(ds, "R0", **OWN) == chain.held.R0


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"network": "nett[dwell=2]"}, r"Did you mean 'net\[dwell=2\]'"),
        ({"N": 20}, "fixed size N = 4"),
        ({"N": 21}, r"\[4, 20, 30\]"),
        ({"seed": 1}, r"\[0, 3\]"),
        ({"sigma": 0.31}, r"nearest is 0\.3"),
        ({"direction": "up"}, "forward, backward"),
    ],
)
def test_a_hold_that_the_store_lacks_is_refused(ds, wrong, message):
    with pytest.raises(InputError, match=message):
        sweeps.replay(ds, **NET | wrong)


@pytest.mark.parametrize("selection", [{}, {"N": 30, "sigma": 4}, {"seed": [3]}])
def test_a_replay_that_departs_from_the_store_says_so(ds, selection):
    other = ds.assign(R_up=ds.R_up + 1e-9).sel(selection)
    with pytest.warns(InputWarning, match="gives R_up = .*install the versions"):
        chain = sweeps.replay(other, sigma=4, **NGF)
    assert chain.held.R_up == stored(ds, "R_up", sigma=4, **NGF)


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds,
        lambda ds: ds.sel(sigma=0.3),
        lambda ds: ds.sel(direction=["backward"]),
        lambda ds: ds.mean("sigma", keep_attrs=True),
        lambda ds: ds[["status"]],
        lambda ds: ds.where(ds.seed == 0),
    ],
)
def test_a_replay_is_silent_unless_a_stored_value_contradicts_it(ds, change):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        chain = sweeps.replay(change(ds), sigma=4, **NGF)
    assert chain.held.R_up == stored(ds, "R_up", sigma=4, **NGF)
