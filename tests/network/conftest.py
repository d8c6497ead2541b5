import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def assert_same():
    def assert_same(net, expected):
        assert (net.directed, net.counts) == (expected.directed, expected.counts)
        assert list(net.actors) == list(expected.actors)
        assert list(net.times) == list(expected.times)
        np.testing.assert_array_equal(net.to_numpy(), expected.to_numpy())
        pd.testing.assert_frame_equal(net.attributes, expected.attributes, check_column_type=False)

    return assert_same
