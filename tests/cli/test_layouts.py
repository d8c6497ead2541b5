"""Other layouts, and several files, on the command line."""

import json
import shlex
from pathlib import Path

import pytest

from tests.data.layouts.test_signs import DOUBTFUL


@pytest.mark.parametrize(("text", "expected"), [(text, expected) for text, _, expected in DOUBTFUL])
def test_the_printed_command_reads_the_file(run, text, expected):
    Path("my log.csv").write_text(text.replace(" / ", "\n"))
    refused = run("inspect", "my log.csv", "--window", 1, "--drop-empty")
    command = shlex.split(refused.err.splitlines()[-1])
    assert (refused.code, command[:3]) == (1, ["lady", "inspect", "my log.csv"])
    ties = [tie for window in expected for tie in window.split() if "?" not in tie]
    assert json.loads(run(*command[1:], "--json").out)["edges"] == len(ties)


def test_several_files_and_an_id_in_two_columns(run):
    for name, row in (("spring.csv", "E,1,E,2"), ("autumn.csv", "E,1,F,1")):
        Path(name).write_text(f"h1,m1,h2,m2\n{row}\n")
    read = run("inspect", "spring.csv", "autumn.csv", "--columns", "source=h1+m1,target=h2+m2", "--window", 1, "--json")
    assert [json.loads(read.out)[key] for key in ("actors", "windows", "edges")] == [3, 2, 2]


def test_a_log_with_layers(run):
    rows = [
        f"{t},p{i},p{(i + 1 + k + t % 2) % 7},{name}" for t in range(5) for i in range(7) for k, name in enumerate("ab")
    ]
    Path("log.csv").write_text("\n".join(["time,source,target,kind", *rows]))
    flags = "--columns", "layer=kind", "--layer", "b", "--draws", 10, "--method", "variational", "--backtests", 0
    assert run("run", "log.csv", "--cases", "p1", *flags).code == 0
    assert "a contact is a tie in b" in Path("lady-run/report.html").read_text("utf-8")
    assert run("forecast", "lady-run/fit.nc", "--top", 1).out.startswith("time,layer,actor,partner,")
    assert "no layer 'c'" in run("forecast", "lady-run/fit.nc", "--layer", "c").err
