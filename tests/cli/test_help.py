"""Help, and the command line's own words."""

import inspect
import subprocess
import sys

import pytest
import typer

import lady_pymc as lady
from lady_pymc.cli import app, options
from lady_pymc.cli.console import in_flags
from lady_pymc.cli.inputs import origins_of, times_of
from lady_pymc.engines.mcmc.chain import JOINT_LENGTHS, SHORT_LENGTHS, USUAL_LENGTHS

COMMANDS = typer.main.get_command(app).commands


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "lady_pymc", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pymc", "pytensor", "numpy", "pandas", "numba"}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_that_parses_and_the_common_flags(name, run):
    assert run(name, "--help").code == 0
    command = COMMANDS[name]
    examples = [line.split()[2:] for line in command.help.splitlines() if line.strip().startswith(f"lady {name} ")]
    assert examples
    for example in examples:
        command.make_context(name, [*example, "--seed", "1", "--json", "--no-progress"])


def test_flags_are_the_librarys_arguments():
    reader = set(inspect.signature(lady.read_contacts).parameters) - {"source", "like"}
    assert set(options.GRID | options.READING) == reader
    assert set(options.MODEL) <= set(inspect.signature(lady.build_model).parameters)
    sampler = options.CHAINS | options.LENGTH | options.STOPPING | options.METHOD | options.LONG_RUN
    assert set(sampler) <= set(inspect.signature(lady.fit).parameters)
    assert set(options.LENGTH) <= set(inspect.signature(lady.update).parameters)


def test_help_states_the_librarys_defaults():
    texts = {parameter.name: parameter.help for parameter in COMMANDS["fit"].params}
    for name in ("draws", "chains", "method"):
        assert f"Default: {inspect.signature(lady.fit).parameters[name].default}." in texts[name]
    for name, usual, short, joint in zip(("tune", "thin"), USUAL_LENGTHS, SHORT_LENGTHS, JOINT_LENGTHS, strict=True):
        assert f"Default: {usual}, or {joint} with --preset adaptive and {short} with" in texts[name]


@pytest.mark.parametrize(
    ("message", "respelled"),
    [
        ("Use a wider window=, or drop_empty=True.", "Use a wider --window, or --drop-empty."),
        ("Pass day_first=True or day_first=False.", "Pass --day-first or --month-first."),
        ('Try closed="right", n_dims=3.', 'Try --closed "right", --dims 3.'),
        ("Lower n_dims, or see lady.inspect_contacts.", "Lower --dims, or see lady inspect."),
        ('Give columns={"time": 0, "source": 1}.', "Give --columns time=0,source=1."),
        ("No actor 'x=1' in data/window=5/log.csv.", "No actor 'x=1' in data/window=5/log.csv."),
        ("--columns takes time=0,end=1.", "--columns takes time=0,end=1."),
    ],
)
def test_messages_name_flags(message, respelled):
    assert in_flags(message) == respelled


def test_lists_and_ranges():
    assert origins_of("3, 5-7,10-20/5", 30) == [3, 5, 6, 7, 10, 15, 20]
    assert times_of(["1,2.5", "1700000000000000001"]) == [1, 2.5, 1700000000000000001]
    assert times_of(["2024-03-01 08:00,2024-03-02"]) == ["2024-03-01 08:00", "2024-03-02"]
    for bad in ("", "x", "7-5", "0", "5-30", "1-9/0"):
        with pytest.raises(ValueError, match="--origins"):
            origins_of(bad, 30)
