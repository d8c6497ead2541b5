from tests.workflows.conftest import unbroken  # noqa: F401
