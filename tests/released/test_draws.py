"""A seed gives the draws that it gave in release 0.1.0. Only the first sweeps can tell, since rounding grows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lady_pymc as lady
from lady_pymc.model.presets import PRESETS
from tests.released.cases import FITS, FOLDER, draws

# Gradients are summed in single precision, in an order that is free to change. Other random numbers would differ by 1.
ROUNDING = 1e-2


@pytest.mark.parametrize("name", FITS)
def test_the_first_sweeps_are_the_same(name, monkeypatch):
    monkeypatch.setitem(PRESETS, "forecast", PRESETS["forecast-0.1"])  # its name for the model of that release
    idata, expected = FITS[name](), draws(name)
    assert set(idata["posterior"].data_vars) == set(expected)
    for variable, values in expected.items():
        assert_allclose(idata["posterior"][variable], values, rtol=ROUNDING, atol=ROUNDING, err_msg=variable)
    assert_allclose(lady.edge_probability(idata), np.load(FOLDER / "probabilities.npz")[name], atol=ROUNDING)
