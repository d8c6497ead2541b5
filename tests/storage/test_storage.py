import errno
import json
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lady_pymc as lady
from lady_pymc.compat import groups, make_result
from lady_pymc.storage.results import write_store
from tests.posterior.results import of_kind

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def assert_same(first, second):
    assert set(groups(first)) == set(groups(second))
    for name, group in groups(first).items():
        xr.testing.assert_identical(group, groups(second)[name])


@pytest.fixture(scope="module")
def idata():
    return of_kind("directed", gaps=True)[1]


@pytest.fixture
def saved(idata, tmp_path):
    lady.save(idata, tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.fixture
def store(idata, tmp_path):
    pytest.importorskip("zarr")
    write_store(groups(idata), tmp_path / "fit.zarr")
    return tmp_path / "fit.zarr"


def test_a_result_comes_back_as_it_was(idata, saved, store):
    for loaded in (lady.load(saved), lady.load(saved, lazy=True), lady.load(store), az.from_netcdf(saved)):
        xr.testing.assert_identical(lady.edge_probability(loaded), lady.edge_probability(idata))
    assert_same(lady.load(saved), idata)
    assert_same(lady.load(store), idata)


def test_awkward_labels_and_attributes_come_back(tmp_path):
    coords = {
        "text": np.array(["", "a\0b", "NaN", "日本"], dtype=object),
        "when": pd.date_range("2024-10-27", periods=4, freq="h", tz="Europe/Paris"),
        "wait": pd.to_timedelta([1, 2], unit="min"),
    }
    attrs = {"none": None, "flag": True, "list": [1, "two"], "CLASS": "x", "empty": "", "huge": 2**70}
    variables = {"flags": ("text", [True, False, True, True]), "scalar": 1.5, "nothing": ("zero", np.empty(0))}
    result = make_result({"posterior": xr.Dataset(variables, coords, attrs)}, {"note": "é"})
    lady.save(result, tmp_path / "odd é.nc")
    loaded = lady.load(tmp_path / "odd é.nc")
    assert_same(loaded, result)
    assert loaded.attrs == {"note": "é"}


def test_statistics_can_be_saved(idata, tmp_path):
    stats = lady.network_statistics(idata, "class")
    lady.save(stats, tmp_path / "stats.nc")
    pd.testing.assert_frame_equal(lady.statistics_table(lady.load(tmp_path / "stats.nc")), lady.statistics_table(stats))


def test_a_lazy_result_can_replace_its_own_file(idata, saved):
    lady.save(lady.load(saved, lazy=True), saved)
    assert_same(lady.load(saved), idata)


@posix
@pytest.mark.parametrize("room", [0, 0.5, 0.999])
def test_a_full_disk_leaves_the_earlier_file(idata, saved, room):
    import resource

    before, limits = saved.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(room * len(before)), limits[1]))
    try:
        with pytest.raises(OSError, match="The earlier file is unchanged") as caught:
            lady.save(idata, saved)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


@posix
def test_a_process_killed_while_saving_leaves_the_earlier_file(saved):
    script = """
import os, signal, sys
import lady_pymc as lady
from lady_pymc.storage import netcdf

def write_and_die(*arguments, write=netcdf._write_variable):
    write(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)

netcdf._write_variable = write_and_die
lady.save(lady.load(sys.argv[1]), sys.argv[1])
"""
    before = saved.read_bytes()
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == -signal.SIGKILL
    assert saved.read_bytes() == before and len(list(saved.parent.glob(".*.partial"))) == 1


def test_a_place_that_cannot_be_written_is_named(idata, tmp_path):
    for path, message in [(tmp_path, "is a folder"), (tmp_path / "no" / "fit.nc", "no folder")]:
        with pytest.raises(OSError, match=message):
            lady.save(idata, path)
    with pytest.raises(FileExistsError, match="not a store"):
        write_store(groups(idata), tmp_path)


def test_a_cut_file_is_refused(saved):
    whole = saved.read_bytes()
    for size in (0, 5, 100, len(whole) // 2, len(whole) - 1):
        saved.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="incomplete or damaged"):
            lady.load(saved)


def test_a_changed_draw_is_noticed(idata, saved):
    data = bytearray(saved.read_bytes())
    data[data.index(idata["posterior"]["position"].values[1, 3, 2].tobytes())] ^= 1
    saved.write_bytes(data)
    with pytest.raises(ValueError, match="incomplete or damaged"):
        lady.load(saved)
    with pytest.raises(ValueError, match="incomplete or damaged"):
        lady.edge_probability(lady.load(saved, lazy=True))


class Touch:
    """Unpickling it creates a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_foreign_files_are_refused_and_never_run(tmp_path):
    (tmp_path / "pickle.nc").write_bytes(pickle.dumps(Touch(tmp_path / "ran")))
    (tmp_path / "log.csv").write_text("t,i,j\n1,2,3\n")
    (tmp_path / "folder").mkdir()
    xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(tmp_path / "weather.nc", engine="h5netcdf")
    with h5py.File(tmp_path / "weights.h5", "w") as file:
        file["layer/kernel"] = np.eye(2)
    for path in list(tmp_path.iterdir()):
        with pytest.raises(ValueError, match="not a result of lady-pymc"):
            lady.load(path)
    assert not (tmp_path / "ran").exists()
    with pytest.raises(FileNotFoundError, match="no file"):
        lady.load(tmp_path / "absent.nc")


def test_a_file_may_not_point_to_another(saved):
    with h5py.File(saved, "a") as file:
        file["posterior/other"] = h5py.ExternalLink(str(saved.with_name("other.nc")), "/")
    with pytest.raises(ValueError, match="points to data elsewhere"):
        lady.load(saved)


def test_a_later_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "a") as file:
        file.attrs["lady_format"] = 2
    with pytest.raises(ValueError, match=r"format 2.*Upgrade"):
        lady.load(saved)


def test_a_store_may_not_name_a_codec_that_runs_code(store):
    description = store / "posterior" / "baseline" / "zarr.json"
    described = json.loads(description.read_text())
    description.write_text(json.dumps(described | {"codecs": [{"name": "numcodecs.pickle"}]}))
    with pytest.raises(ValueError, match="which are not read"):
        lady.load(store)


@pytest.mark.parametrize("lost", ["posterior/position/c/0/0/0/0/0", "constant_data/network_edges/c/0"])
def test_a_store_that_lost_a_part_is_refused(store, lost):
    (store / lost).unlink()
    with pytest.raises(ValueError, match="is missing"):
        lady.load(store)
