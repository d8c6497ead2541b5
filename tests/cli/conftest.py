from typing import NamedTuple

import pytest

from lady_pymc.cli import app


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run `lady` with these arguments in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LADY_DEBUG", raising=False)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            app([str(argument) for argument in arguments], prog_name="lady")
        return Outcome(end.value.code or 0, *capsys.readouterr())

    return run
