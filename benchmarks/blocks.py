"""The code in the README and the manual, for the tests that run it and the pictures that come from it."""

import re
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path


def blocks(page: Path, language: str) -> Iterator[str]:
    """Each fenced block, padded so that a traceback has the page's own line numbers."""
    text = page.read_text(encoding="utf-8")
    for match in re.finditer(rf"^( *)```(?:{language})(?: [^\n]*)?\n(.*?)^\1```", text, re.MULTILINE | re.DOTALL):
        yield "\n" * text.count("\n", 0, match.start(2)) + textwrap.dedent(match[2])


def commands(page: Path) -> Iterator[list[str]]:
    """The arguments of each `lady` command, up to a pipe or a redirection."""
    for block in blocks(page, "sh|bash|console"):
        for line in re.findall(r"^(?:\$ )?lady ([^|>&\n]*)", block.replace("\\\n", " "), re.MULTILINE):
            yield shlex.split(line, comments=True)
