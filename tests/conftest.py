import pytensor
import pytest


@pytest.fixture(scope="module")
def interpreted():
    """Run PyTensor's graphs without compiling them, which is sooner for small ones."""
    with pytensor.config.change_flags(mode="FAST_COMPILE", on_opt_error="raise"):
        yield
