"""Redraw the pictures of the README, the tutorial and the pages on checks, kinds, counts and the command line.

    python -m benchmarks.pictures [demo] [checks] [kinds] [counts] [tutorial]

Each comes from the code that its page shows, at full length. The tutorial prints the output that its page quotes.
It needs Chromium on the path, and LADY_DATA for the real logs.
"""

import argparse
import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from playwright.sync_api import sync_playwright

from benchmarks.blocks import blocks, commands
from benchmarks.common import DOCS, check_parts, data_file
from lady_pymc.cli import app

IMAGES = DOCS / "images"
WIDTH = 1040


def photograph(report: Path, top: str, bottom: str, name: str) -> None:
    """Save the part of a report from one element down to another."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": WIDTH, "height": 800})
        page.goto(report.resolve().as_uri())
        start, end = (page.locator(selector).first.bounding_box()["y"] for selector in (top, bottom))
        clip = {"x": 0, "y": start - 12, "width": WIDTH, "height": end - start}
        page.screenshot(path=IMAGES / name, clip=clip, full_page=True)


def demo() -> None:
    app(["demo", "--output", "."], standalone_mode=False)
    shutil.copyfile("fit-against-truth.png", IMAGES / "fit-against-truth.png")


def _run(page: Path, fence: str) -> None:
    """Run a page's code, and save its figures as the page's pictures, in order."""
    plt.close("all")
    namespace: dict[str, object] = {}
    for block in blocks(page, fence):
        exec(block, namespace)
    for number, name in zip(plt.get_fignums(), re.findall(r"\(images/(.*?)\)", page.read_text("utf-8")), strict=True):
        plt.figure(number).savefig(IMAGES / name, dpi=100)


def checks() -> None:
    _run(DOCS / "checks.md", "python")


def _run_on_logs(page: Path) -> None:
    for name in re.findall(r'read_contacts\("(.*?)"', page.read_text("utf-8")):
        shutil.copyfile(data_file(name), name)
    _run(page, "py")


def kinds() -> None:
    _run_on_logs(DOCS / "kinds.md")


def counts() -> None:
    _run_on_logs(DOCS / "counts.md")


def tutorial() -> None:
    for name in ("workplace_InVS_tij.dat.zip", "workplace_InVS_metadata.txt"):
        shutil.copyfile(data_file(name), name)
    for arguments in commands(DOCS / "tutorial.md"):
        print("\n$ lady", *arguments, flush=True)
        app(arguments, standalone_mode=False)
    photograph(Path("lady-run/report.html"), "h1", "#at-risk", "report.png")
    photograph(Path("lady-run/report.html"), "#record h2", "#others", "report-record.png")


def main() -> None:
    parts = {part.__name__: part for part in (demo, checks, kinds, counts, tutorial)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts))
    chosen = parser.parse_args().parts
    check_parts(parser, chosen, parts)
    plt.switch_backend("agg")
    for name in chosen:
        with TemporaryDirectory() as scratch, chdir(scratch):
            parts[name]()


if __name__ == "__main__":
    main()
