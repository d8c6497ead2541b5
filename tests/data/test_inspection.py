"""A look at a log before it is fitted."""

import inspect

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady
from lady_pymc.data import inspect_contacts

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*windows in a row")


def test_inspection_suggests_a_window_that_reads_as_it_says():
    rng = np.random.default_rng(0)
    rows = np.column_stack([20 * rng.integers(0, 1500, 4000), rng.integers(0, 30, (4000, 2))])
    log = pd.DataFrame(rows, columns=["time", "source", "target"])
    found = inspect_contacts(log)
    assert found.window == "300" and "window='300'" in str(found)
    assert found.report == lady.read_contacts(log, found.window).report
    for candidate in found.candidates:
        net = lady.read_contacts(log, candidate.window, drop_empty=True)
        assert (candidate.not_empty, candidate.degree) == (
            net.n_times,
            pytest.approx(2 * net.n_edges / 30 / net.n_times),
        )
    dated = inspect_contacts(log.assign(time=pd.to_datetime(log["time"], unit="s")), "1h")
    assert (dated.window, dated.to_dict()["windows"]) == ("5min", 9)
    assert inspect_contacts(log.assign(time=log["time"] // 3000)).window is None
    assert inspect_contacts(log[:1].assign(source=-1)).report.edges == 1


def test_inspection_takes_the_arguments_of_reading():
    inspecting, reading = (inspect.signature(call).parameters for call in (inspect_contacts, lady.read_contacts))
    assert list(inspecting.values()) == list(reading.values())
    with pytest.raises(TypeError, match=r"^got an unexpected keyword argument 'width'"):
        inspect_contacts("log.csv", width=10)
