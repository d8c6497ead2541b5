import pytest

import lady_pymc as lady
from tests.workflows.runs import RUN, small_network


@pytest.fixture(scope="session")
def unbroken():
    return lady.fit(small_network(), cores=1, **RUN)
