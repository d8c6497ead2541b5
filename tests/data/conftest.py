import os
from pathlib import Path

import pytest

import lady_pymc as lady
from tests.network.conftest import assert_same  # noqa: F401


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


@pytest.fixture
def real():
    """The path of a published file."""

    def real(name):
        path = Path(os.environ.get("LADY_DATA", ""), name)
        if not path.is_file():
            pytest.skip(f"LADY_DATA has no {name}")
        return path

    return real
