"""Variational fits on a Dask cluster give the results of local ones."""

import pandas as pd
import pytest
import xarray as xr

import lady_pymc as lady
from tests.workflows.runs import QUIET, small_network

OPTIONS = {"method": "variational", "preset": "adaptive", "draws": 10, "random_seed": 3, **QUIET}


def test_fit_backtest_and_select_dims():
    distributed = pytest.importorskip("distributed")
    net = small_network().isel(time=slice(5))

    def results(executor):
        return (
            lady.fit(net, 2, executor=executor, **OPTIONS)["posterior"]["position"],
            lady.backtest(net, [3, 4], n_dims=2, refit_every=1, executor=executor, **OPTIONS),
            lady.backtest(net, [3, 4], n_dims=2, executor=executor, **OPTIONS),
            lady.select_dims(net, [1], executor=executor, **OPTIONS),
        )

    # Workers in threads start at once, and all that goes to them is still pickled.
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **local) as cluster, distributed.Client(cluster) as client:
        found = results(client.get_executor())
    expected = results(None)
    xr.testing.assert_equal(found[0], expected[0])
    for table, same in zip(found[1:], expected[1:], strict=True):
        pd.testing.assert_frame_equal(table, same, check_exact=True)
