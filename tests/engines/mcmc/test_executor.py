"""Chains on other processes give the draws of a local run."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor

import pytest

import lady_pymc as lady
from lady_pymc.engines.mcmc import scheduling as chains
from tests.workflows.runs import RUN, assert_same_draws, small_network


def test_spawned_processes(unbroken):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert_same_draws(lady.fit(small_network(), executor=pool, **RUN), unbroken)


def test_a_dask_worker_is_killed_mid_run(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(chains, "REMOTE_TURN", 0.0)  # a task for each sweep
    run = RUN | {"tune": 2, "draws": 3, "thin": 1}
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **local) as cluster, distributed.Client(cluster) as client:
        [victim], turns, killed = client.run(os.getpid).values(), chains._turns, []

        def killing(*arguments):
            # When a turn is handed over, the next one has been submitted already.
            for turn in turns(*arguments):
                if not killed and turn[1].sweeps == 3:
                    killed.append(turn[1].sweeps)
                    os.kill(victim, signal.SIGKILL)
                yield turn

        monkeypatch.setattr(chains, "_turns", killing)
        found = lady.fit(small_network(), executor=client.get_executor(), **run)
        assert victim not in client.run(os.getpid).values()
    assert_same_draws(found, lady.fit(small_network(), **run))
