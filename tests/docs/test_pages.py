"""The code in the README and the manual runs, a page at a time."""

import re
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    """Each fenced block, padded so that a traceback has the page's own line numbers."""
    text = page.read_text(encoding="utf-8")
    for match in re.finditer(rf"^( *)```{language}(?: [^\n]*)?\n(.*?)^\1```", text, re.MULTILINE | re.DOTALL):
        yield "\n" * text.count("\n", 0, match.start(2)) + textwrap.dedent(match[2])


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if any(blocks(p, language))], ids=lambda page: page.stem)


@pages_with("python")
@pytest.mark.filterwarnings("ignore:Not converged")
def test_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LADY_DATA", str(tmp_path))  # a page that needs a data set fails, and downloads nothing
    plt.switch_backend("agg")
    namespace = {"__name__": "__main__"}
    try:
        for block in blocks(page, "python"):
            exec(compile(block, str(page), "exec"), namespace)
    finally:
        plt.close("all")


@pages_with("py")
def test_python_that_is_not_run_compiles(page):
    for block in blocks(page, "py"):
        compile(block, str(page), "exec")
