"""What the benchmarks share: stored results, capped processes, and tables in the docs."""

import json
import os
import platform
import re
import resource
import signal
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Collection, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks" / "results"
DOCS = ROOT / "docs"
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")


def data_file(name: str) -> Path:
    """A SocioPatterns log in the folder that LADY_DATA names."""
    path = Path(os.environ.get("LADY_DATA", "."), name)
    if not path.is_file():
        raise SystemExit(f"{path} is missing. Get {name} from www.sociopatterns.org, and set LADY_DATA to its folder.")
    return path


def store(path: Path, result: Mapping[str, Any]) -> None:
    """Write a result as JSON, whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(result, default=lambda value: np.asarray(value).tolist()))
    partial.replace(path)


def stored(path: Path) -> dict[str, Any] | None:
    """What `store` wrote there, if anything."""
    return json.loads(path.read_text()) if path.exists() else None


def cpu_seconds() -> float:
    """CPU time of this process's threads and finished children, such as a compiler."""
    usages = map(resource.getrusage, [resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN])
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def peak_megabytes() -> float:
    """The largest resident memory that this process has had."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def machine() -> str:
    """The processor and the versions, to stand under a table."""
    described = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    processor = found[1] if found else platform.machine()
    return f"{processor}, Python {platform.python_version()}, PyMC {version('pymc')}, numba {version('numba')}"


def measured_on(results: Iterable[Mapping[str, Any]]) -> str:
    """The sentence under a table of results, each of which has its `machine`."""
    return f"Measured on {'; '.join(dict.fromkeys(result['machine'] for result in results))}."


def run_capped(
    module: str,
    arguments: Sequence[object],
    *,
    cap: float,
    environment: Mapping[str, str] | None = None,
    python: str = sys.executable,
) -> str | None:
    """Run a module on one thread in a process that is killed after `cap` CPU seconds.

    Returns None if it ended well, and otherwise the reason in words.
    """
    limit = int(np.ceil(cap))

    def set_limits() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (limit, limit + 5))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    status = subprocess.run(
        [python, "-m", module, *map(str, arguments)],
        cwd=ROOT,
        env={**os.environ, **ONE_THREAD, **(environment or {})},
        preexec_fn=set_limits,
        check=False,
    ).returncode
    if status == -signal.SIGXCPU:
        return f"stopped at the cap of {limit} s"
    return f"failed with status {status}" if status else None


def check_parts(parser: ArgumentParser, chosen: Iterable[str], names: Collection[str]) -> None:
    """End with the usage if the command line names a part that does not exist."""
    if unknown := set(chosen) - set(names):
        parser.error(f"no part is called {', '.join(sorted(unknown))}: choose from {', '.join(names)}")


def figure(value: float, digits: int = 2) -> str:
    """A measurement to so many significant digits, without an exponent."""
    if not np.isfinite(value):
        return "–"
    decimals = digits - 1 - int(np.floor(np.log10(abs(value)))) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def signed(value: float, spec: str) -> str:
    """A number in this format, with a true minus sign."""
    return format(value, spec).replace("-", "−")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Short rows are padded."""
    lines = [header, ["---"] * len(header), *([*row, *[""] * (len(header) - len(row))] for row in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page: Path, name: str, text: str) -> None:
    """Put `text` between a page's `<!-- name -->` and `<!-- /name -->`."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    pattern = re.compile(f"{re.escape(start)}.*?{re.escape(end)}", re.DOTALL)
    filled, count = pattern.subn(lambda _: f"{start}\n\n{text}\n\n{end}", page.read_text(encoding="utf-8"))
    if count != 1:
        raise ValueError(f"{page} must hold {start} and {end} exactly once.")
    page.write_text(filled, encoding="utf-8")
