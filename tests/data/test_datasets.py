"""The published logs, their download, and the simulation."""

import functools
import hashlib
import http.server
import threading

import numpy as np
import pytest

import lady_pymc as lady
from lady_pymc.data import datasets

pytestmark = pytest.mark.filterwarnings("ignore:.*windows in a row")


@pytest.mark.parametrize(
    ("name", "width", "start", "expected"),
    [
        ("workplace_InVS_tij.dat.zip", 3600, 28_800, (92, 275, 108, 2158)),
        ("HighSchool2013_proximity_net.csv.gz", 1200, 1_385_982_000, (327, 303, 123, 27_819)),
        ("SFHH_tij.dat.gz", 1200, 32_400, (403, 96, 65, 14_986)),
        ("ht2009_contact_list.dat.gz", 1800, 0, (113, 118, 81, 5130)),
    ],
)
def test_published_logs_give_their_known_counts(real, name, width, start, expected):
    net = lady.read_contacts(real(name), width, start, closed="right")
    assert (net.n_actors, net.n_times, net.to_edges()["time"].nunique(), net.n_edges) == expected


def test_the_school_with_all_its_actors(real):
    net = lady.read_contacts(real("primaryschool.csv.gz"), "10min", attributes=real("primaryschool_metadata.txt"))
    assert net.n_actors == 242 and net.attributes.nunique().tolist() == [11, 3]


def test_the_baboons_are_directed_and_dated(real):
    net = lady.read_contacts(real("baboons_obs_data.txt.gz"), "1D", "2019-06-13", directed=True)
    assert (net.report.rows, net.report.dropped) == (5377, {"without a partner": 2181, "self-contacts": 4})
    assert str(net.times[-1]) == "2019-07-10 00:00:00" and (net.to_numpy() != net.to_numpy().swapaxes(1, 2)).any()


def test_the_papers_school(real, capsys):
    real("primaryschool.csv.gz")
    first, second = datasets.primary_school(), datasets.primary_school(2, counts=True)
    assert [(net.n_actors, net.n_times, net.n_edges) for net in (first, second)] == [(120, 51, 8237), (120, 50, 7771)]
    assert first.dyad_values()[0].sum(axis=1)[:3].tolist() == [65, 92, 121]
    assert (second.to_numpy().sum(axis=(0, 1)) == 0).sum() == 2 and second.slots == 30
    assert (first.attributes["gender"] == "Unknown").sum() == 6 and "Stehlé" in capsys.readouterr().err


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A local server with a stand-in for the workplace's files. Gives its folder, and the requests that it got."""
    folder, requests = tmp_path / "site", []
    folder.mkdir()
    files = {
        "workplace_InVS_tij.dat.zip": b"28820 1 2\n32420 2 3\n",
        "workplace_InVS_metadata.txt": b"1\tA\n2\tA\n3\tB\n",
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
        monkeypatch.setitem(datasets._SHA256, name, hashlib.sha256(content).hexdigest())

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as server:
        monkeypatch.setattr(datasets, "_SITE", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("LADY_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield folder, requests
        server.shutdown()


def test_a_data_set_is_downloaded_once(site, capsys, tmp_path):
    for _ in range(2):
        net = datasets.workplace()
        assert (net.n_edges, net.attributes["department"].tolist()) == (2, ["A", "A", "B"])
        assert len(site[1]) == 2 and "Génois" in capsys.readouterr().err
    (tmp_path / "cache" / "workplace_InVS_metadata.txt").write_text("spoilt")
    assert datasets.workplace().n_edges == 2 and len(site[1]) == 3


def test_a_bad_download_is_named_and_not_kept(site, tmp_path):
    (site[0] / "workplace_InVS_tij.dat.zip").write_text("other")
    with pytest.raises(ValueError, match="wrong checksum"):
        datasets.workplace()
    assert not list((tmp_path / "cache").iterdir())
    (site[0] / "workplace_InVS_tij.dat.zip").unlink()
    with pytest.raises(OSError, match=r"Could not download.*LADY_DATA"):
        datasets.workplace()


def test_with_lady_data_nothing_is_downloaded(site, monkeypatch):
    monkeypatch.setenv("LADY_DATA", str(site[0]))
    assert datasets.workplace().n_edges == 2
    with pytest.raises(FileNotFoundError, match=r"no primaryschool\.csv\.gz"):
        datasets.primary_school()
    (site[0] / "workplace_InVS_metadata.txt").write_text("other")
    with pytest.raises(ValueError, match="checksum differs"):
        datasets.workplace()
    assert not site[1]


def test_the_simulation_follows_its_probabilities():
    truth, values = datasets.regime_probabilities(), datasets.regimes(0).to_numpy()
    np.testing.assert_array_equal(values, datasets.regimes(0).to_numpy())
    assert truth.isel(time=[0, 8, 16, 20, 41]).sel(actor=16, partner=[2, 17]).values.tolist() == [
        [0.02, 0.8],
        [0.5, 0.8],
        [0.8, 0.8],
        [0.01, 0.01],
        [0.02, 0.8],
    ]
    for level in (0.01, 0.02, 0.05, 0.5, 0.8):
        drawn = values[np.triu(truth.values == level)]
        assert abs(drawn.mean() - level) < 4 * np.sqrt(level * (1 - level) / len(drawn))
