"""Runs that are stopped for real, and checkpoints that must be refused."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lady_pymc as lady
from lady_pymc.engines.mcmc import checkpoint
from lady_pymc.engines.mcmc import scheduling as chains
from tests.workflows.runs import RUN, assert_same_draws, small_network

SHORT = RUN | {"tune": 3, "draws": 4}


def stop(folder, sweeps, how):
    """Run in another process, and send it a signal once all chains have made so many sweeps."""
    with subprocess.Popen(
        [sys.executable, "-m", "tests.workflows.runs", str(folder), str(sweeps)],
        cwd=Path(__file__).parents[3],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        assert process.stdout.readline() == "reached\n", process.stderr.read()
        process.send_signal(how)
        return process.communicate(timeout=120)[1], process.returncode


def sweeps_made(monkeypatch):
    """Collects the sweep at which each turn begins."""
    begun, advance = [], chains.advance
    monkeypatch.setattr(
        chains, "advance", lambda s, chain, *rest: begun.append(chain.sweeps) or advance(s, chain, *rest)
    )
    return begun


def test_a_run_killed_during_the_search_for_modes_resumes_with_the_same_draws(unbroken, tmp_path, monkeypatch):
    assert stop(tmp_path / "run", 42, signal.SIGKILL)[1] == -signal.SIGKILL
    begun = sweeps_made(monkeypatch)
    assert_same_draws(lady.fit(small_network(), checkpoint=tmp_path / "run", **RUN), unbroken)
    assert min(begun) >= 42


def test_ctrl_c_keeps_what_was_drawn_and_resumes(unbroken, tmp_path, monkeypatch):
    errors, status = stop(tmp_path / "run", 160, signal.SIGINT)
    assert status == 0 and "Interrupted" in errors and "Traceback" not in errors
    partial = lady.load(tmp_path / "run.nc")
    assert 20 <= partial["posterior"].sizes["draw"] < RUN["draws"]
    assert_same_draws(partial, unbroken, partial["posterior"].sizes["draw"])
    begun = sweeps_made(monkeypatch)
    resumed = lady.fit(small_network(), checkpoint=tmp_path / "run", store=tmp_path / "fit.zarr", **RUN)
    assert_same_draws(resumed, unbroken)
    assert min(begun) >= 160


def test_a_full_disk_loses_nothing_that_was_saved(tmp_path, monkeypatch):
    expected, calls, fsync = lady.fit(small_network(), **SHORT), [], os.fsync

    def filling(file):
        calls.append(file)
        if len(calls) > 24:
            raise OSError(errno.ENOSPC, "full")
        fsync(file)

    monkeypatch.setattr(chains, "LOCAL_TURN", 0.0)
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0.0)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(os, "fsync", filling)
        lady.fit(small_network(), checkpoint=tmp_path / "run", cores=1, **SHORT)
    begun = sweeps_made(monkeypatch)
    assert_same_draws(lady.fit(small_network(), checkpoint=tmp_path / "run", **SHORT), expected)
    assert min(begun) > 0


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished") / "run"
    return folder, lady.fit(small_network(), checkpoint=folder, **SHORT)


def test_a_finished_run_is_returned_without_sampling(finished, monkeypatch):
    begun = sweeps_made(monkeypatch)
    assert_same_draws(lady.fit(small_network(), checkpoint=finished[0], **SHORT), finished[1])
    assert not begun


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"net": small_network(1)}, "data"),
        ({"n_dims": 1}, "model options"),
        ({"priors": lady.Priors(initial_variance=9)}, "model options"),
        ({"random_seed": 6}, "random_seed"),
        ({"draws": 5}, "draws"),
        ({"method": "gibbs"}, "method"),
    ],
)
def test_other_data_or_settings_are_refused(finished, change, named):
    with pytest.raises(ValueError, match=f"these differ: {named}\\."):
        lady.fit(**{"net": small_network(), **SHORT, **change}, checkpoint=finished[0])


@pytest.mark.parametrize("damage", ["cut", "foreign", "pickled", "other arrays"])
@pytest.mark.parametrize("name", ["run.json", "chain-1.npz", "draws-0-0.npz"])
def test_a_damaged_file_is_named(finished, tmp_path, name, damage):
    file = Path(shutil.copytree(finished[0], tmp_path / "run"), name)
    if damage in ("cut", "foreign"):
        file.write_bytes(file.read_bytes()[:40] if damage == "cut" else b"time,source,target\n")
    else:
        with file.open("wb") as opened:
            np.savez(opened, head=np.array([print] if damage == "pickled" else [1.0]))
    with pytest.raises(ValueError, match=f"damaged: .*{name}"):
        lady.fit(small_network(), checkpoint=tmp_path / "run", **SHORT)


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(ValueError, match="not a checkpoint"):
            lady.fit(small_network(), checkpoint=path, **SHORT)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
