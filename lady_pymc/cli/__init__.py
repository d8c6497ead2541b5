"""The `lady` command. Its modules import the library only once a command runs, so that help comes at once."""

from typing import Annotated

import typer

from lady_pymc.cli import demo, fitting, results
from lady_pymc.cli.console import explaining

__all__ = ["app", "main"]

app = typer.Typer(
    name="lady",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _command in (
    demo.demo,
    fitting.inspect,
    fitting.fit,
    fitting.update,
    results.forecast,
    results.backtest,
    results.report,
):
    app.command()(explaining(_command))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"lady-pymc {version('lady-pymc')}")
        raise typer.Exit


@app.callback()
def _lady(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian analysis of networks that change over time.

    From a log of contacts to the people at risk:
      lady inspect contacts.csv
      lady fit contacts.csv --window 1h --drop-empty --preset forecast
      lady forecast fit.nc --cases 15,17
      lady report fit.nc --cases 15,17
    """


def main() -> None:
    app(prog_name="lady")
