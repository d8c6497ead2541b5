import pytensor
import pytest
from pytensor.compile.mode import Mode


@pytest.fixture(scope="module")
def interpreted():
    """Run PyTensor's graphs without rewriting or compiling them, which is sooner for small ones."""
    with pytensor.config.change_flags(mode=Mode("py", "merge"), on_opt_error="raise"):
        yield
