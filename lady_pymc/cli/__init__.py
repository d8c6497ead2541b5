"""The `lady` command. Its modules import the library only once a command runs, so that help comes at once."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import lady_pymc as lady
from lady_pymc.cli import demo, fitting, results, run
from lady_pymc.cli.console import explaining

__all__ = ["app", "main"]


class _Sectioned(TyperCommand):
    """Plain help, with the flags under their headings. Rich's boxes leave a third of a line for a flag's meaning."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                heading = getattr(parameter, "rich_help_panel", None) or f"{parameter.param_type_name.title()}s"
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=27)


app = typer.Typer(
    name="lady",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

_COMMANDS = (
    *(run.run, demo.demo, fitting.inspect, fitting.fit, fitting.update),
    *(results.forecast, results.backtest, results.report),
)
for _command in _COMMANDS:
    app.command(cls=_Sectioned, short_help=str(_command.__doc__).splitlines()[0])(explaining(_command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lady-pymc {lady.__version__}")
        raise typer.Exit


@app.callback()
def _lady(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian analysis of networks that change over time.

    \b
    From a log of contacts to the people at risk:
      lady run contacts.csv --cases 15,17

    \b
    The same in steps:
      lady inspect contacts.csv
      lady fit contacts.csv --attributes people.csv --window 1h --drop-empty \\
          --preset forecast
      lady forecast fit.nc --cases 15,17 --next-day
      lady report fit.nc --cases 15,17
    """


def main() -> None:
    app(prog_name="lady")
