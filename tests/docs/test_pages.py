"""The code in the README and the manual runs, a page at a time."""

import os
import re
import shutil
from pathlib import Path

import pytest
import typer

import lady_pymc as lady
from benchmarks.blocks import blocks, commands
from lady_pymc.cli import app

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore:Not converged")


def each(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.stem)


def run_python(page):
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)


@each(page for page in PAGES if any(blocks(page, "python")) and page != TUTORIAL)
def test_python_runs(page, scratch, monkeypatch):
    monkeypatch.setenv("LADY_DATA", str(scratch))  # a page that needs a data set fails, and downloads nothing
    run_python(page)


@pytest.mark.skipif("LADY_DATA" not in os.environ, reason="needs the real logs")
def test_tutorial_runs(scratch):
    for file in Path(os.environ["LADY_DATA"]).glob("workplace_*"):
        shutil.copy(file, scratch)
    for arguments in commands(TUTORIAL):
        short = ["--draws", "4", "--tune", "4"] if arguments[0] in ("fit", "update", "backtest") else []
        short = ["--draws", "4", "--backtests", "1"] if arguments[0] == "run" else short
        assert not app([*arguments, *short], standalone_mode=False), arguments
    run_python(TUTORIAL)


@each(page for page in PAGES if any(blocks(page, "py")))
def test_python_that_is_not_run_compiles(page):
    for block in blocks(page, "py"):
        compile(block, str(page), "exec")


@each(page for page in PAGES if any(commands(page)))
def test_commands_parse(page):
    known = typer.main.get_command(app).commands
    for name, *arguments in commands(page):
        if "--help" not in (name, *arguments):
            known[name].make_context(name, arguments)


def test_the_readme_links_to_files_that_exist():
    """MkDocs checks the manual's links, but does not see the README."""
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert "LICENSE" in targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(lady.__all__) == set(re.findall(r"^::: lady_pymc\.(\w+)$", reference, re.MULTILINE))
