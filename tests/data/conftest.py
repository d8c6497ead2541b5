import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lady_pymc as lady


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def saved(content, name="log.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


@pytest.fixture
def edges(saved):
    """The (time, source, target, ...) of a log that is given as its content."""

    def edges(content, *arguments, **options):
        source = saved(content) if isinstance(content, str | bytes) else content
        return list(lady.read_contacts(source, *arguments, **options).to_edges().itertuples(index=False, name=None))

    return edges


@pytest.fixture(scope="session")
def assert_same():
    def assert_same(net, expected):
        assert (net.directed, net.counts) == (expected.directed, expected.counts)
        assert list(net.actors) == list(expected.actors)
        assert list(net.times) == list(expected.times)
        np.testing.assert_array_equal(net.to_numpy(), expected.to_numpy())
        pd.testing.assert_frame_equal(net.attributes, expected.attributes, check_column_type=False)

    return assert_same


@pytest.fixture
def real():
    """The path of a published file."""

    def real(name):
        path = Path(os.environ.get("LADY_DATA", ""), name)
        if not path.is_file():
            pytest.skip(f"LADY_DATA has no {name}")
        return path

    return real
