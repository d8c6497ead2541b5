"""Fits in several threads, which share PyTensor's one set of flags."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor
import pytest

import lady_pymc as lady
from tests.reference import random_network

QUICK = {"tune": 2, "draws": 4, "thin": 1, "chains": 1, "random_seed": 0, "progressbar": False}
NET = random_network(6, np.arange(6))


@pytest.mark.parametrize(
    "work",
    [
        lambda pool: lady.backtest(NET, [2, 3, 4, 5], refit_every=2, executor=pool, **QUICK),
        lambda pool: list(pool.map(lambda n_dims: lady.build_model(NET, n_dims), [1, 2])),
    ],
    ids=["backtest", "build_model"],
)
def test_threads_never_change_pytensors_flags_at_once(work, monkeypatch):
    # Each restores what it found, so an overlap can leave the C compiler switched off for good.
    change, inside, crowds = type(pytensor.config.change_flags()), [], []
    enter, leave, compiler = change.__enter__, change.__exit__, pytensor.config.cxx

    def slow_enter(self):
        inside.append(threading.get_ident())
        crowds.append(len(set(inside)))
        time.sleep(0.002)
        return enter(self)

    def noted_leave(self, *error):
        leave(self, *error)
        inside.remove(threading.get_ident())

    monkeypatch.setattr(change, "__enter__", slow_enter)
    monkeypatch.setattr(change, "__exit__", noted_leave)
    with ThreadPoolExecutor(2) as pool:
        work(pool)
    assert set(crowds) == {1}
    assert pytensor.config.cxx == compiler
