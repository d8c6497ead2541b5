"""Every release must open `format_1.nc`, which the first wrote under PyMC 5. Never write that file again."""

from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lady_pymc as lady
from tests.posterior.results import ACTORS, ATTRIBUTES, TIMES, dense_probability

FILE = Path(__file__).with_name("format_1.nc")


def test_it_holds_its_network_and_its_probabilities():
    idata = lady.load(FILE)
    net = lady.DynamicNetwork.from_arrays(idata["constant_data"])
    assert net.times.tolist() == TIMES.tolist() and net.actors.tolist() == ACTORS and net.n_edges == 47
    pd.testing.assert_frame_equal(
        net.attributes.fillna({"class": ""}), ATTRIBUTES.fillna({"class": ""}), check_names=False
    )
    assert np.isnan(net.to_numpy()).sum(axis=(1, 2)).tolist() == [0, 14, 2, 0]
    assert_allclose(net.dyad_values()[0], idata["observed_data"]["edges"])

    probability = lady.edge_probability(idata)
    assert_allclose(probability, dense_probability(az.from_netcdf(FILE)).mean(axis=(0, 1)), atol=1e-12)
    assert probability.sum() == pytest.approx(97.69828653702983)
    assert probability.sel(time=TIMES[2], actor="007", partner="$x^$") == pytest.approx(0.9863501919175608)


@pytest.mark.usefixtures("interpreted")
def test_it_can_be_continued():
    idata = lady.load(FILE)
    ahead = lady.forecast(idata, random_seed=0)
    assert lady.edge_probability(ahead).indexes["time"].tolist() == TIMES[-1:].shift(1).tolist()
    later = lady.DynamicNetwork(np.ones((1, 8, 8)), TIMES[-1:].shift(1), ACTORS)
    updated = lady.update(idata, later, 1, random_seed=0, tune=5, cores=1, progressbar=False)
    # Everyone met everyone, which the forecast could not know.
    assert lady.edge_probability(updated, later.times[0]).mean() > lady.edge_probability(ahead).mean()
