"""The flags that several commands share. Each is named after the library's argument, and has its default."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

#: The flags of a group that the user gave, by the library's names.
Given = dict[str, Any]
Command = Callable[..., None]


def number(text: str, least: int = 1) -> Any:
    """A flag that takes a whole number."""
    return typer.Option(min=least, metavar="N", help=text)


def output_flag(text: str, metavar: str = "FILE") -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=text)


Log = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...",
        help="Who met whom and when: text (also .gz or .zip), Excel or Parquet. Several files are parts, or waves.",
    ),
]
Fit = Annotated[Path, typer.Argument(metavar="FIT", help="What `lady fit` or `lady update` saved.")]
Seed = Annotated[int | None, number("The same seed gives the same result.", 0)]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Progress = Annotated[bool, typer.Option("--progress/--no-progress", show_default=False, help="Show progress, or not.")]
Steps = Annotated[int, number("How many windows to forecast.")]
Horizon = Annotated[
    int,
    typer.Option(min=1, metavar="N", show_default=False, help="Forecast so many windows, and not the next busy day."),
]
Backtests = Annotated[
    int | None, number("Past forecasts to test for the report. Default: 4, or 1 for a slow model or a large log.", 0)
]
Times = Annotated[
    list[str] | None, typer.Option(metavar="TIME,...", help="Forecast at these times instead, such as next morning.")
]
Layer = Annotated[
    str | None, typer.Option(metavar="NAME", help="With layers, count only the ties of this one as contacts.")
]
Lookback = Annotated[int, number("Earlier windows that an update samples again.", 0)]
Cases = Annotated[
    list[str] | None, typer.Option(metavar="ID,...", help="Rank everyone else by the chance of meeting these people.")
]


def _flag(panel: str, kind: type, names: str, metavar: str | None, text: str, **checks: Any) -> Any:
    return Annotated[kind | None, typer.Option(names, metavar=metavar, help=text, rich_help_panel=panel, **checks)]


_windows, _file, _people, _model, _sampler = (
    functools.partial(_flag, panel) for panel in ("Windows", "The log's format", "People", "Model", "Sampler")
)

GRID = {
    "window": _windows(str, "--window", "WIDTH", "A number, or a duration such as 10min. `lady inspect` suggests one."),
    "start": _windows(str, "--start", "TIME", "Where the first window starts. Default: at the first stamp."),
    "closed": _windows(str, "--closed", "left|right", "The end that belongs to a window. Default: left."),
    "directed": _windows(bool, "--directed", None, "A contact goes from the source to the target."),
    "counts": _windows(bool, "--counts", None, "Keep the number of contacts in a window, for --likelihood."),
    "slots": _windows(int, "--slots", "N", "The most contacts that a pair can have in a window.", min=1),
    "actors": _people(str, "--actors", "ID,...", "Keep only these: ids, a file of them, or the word attributes."),
}
READING = {
    "end": _windows(str, "--end", "TIME", "Where the last window ends. Default: after the last stamp."),
    "drop_empty": _windows(bool, "--drop-empty", None, "Leave out windows without contacts, such as nights."),
    "not_recorded": _windows(Path, "--not-recorded", "FILE", "A table of spells (start, end) without recording."),
    "attributes": _people(Path, "--attributes", "FILE", "A table with each person's id, then class, age and so on."),
    "presence": _people(
        str, "--presence", "FILE", "A table (actor, start, end), or the word contacts for first to last contact."
    ),
    "impossible": _people(Path, "--impossible", "FILE", "A table of pairs that cannot meet."),
    "layout": _file(str, "--layout", "NAME", "What a row is: contacts, pairs, nominations, groups or matrices."),
    "threshold": _file(float, "--threshold", "VALUE", "In pairs and matrices, a tie is a value above this."),
    "tie_codes": _file(str, "--tie-codes", "CODE,...", "The values that are ties, in place of a threshold."),
    "missing_codes": _file(str, "--missing-codes", "CODE,...", "The values that mean not observed, such as 9."),
    "impossible_codes": _file(str, "--impossible-codes", "CODE,...", "The values that rule a tie out, such as 10."),
    "nobody": _file(str, "--nobody", "ID,...", "The ids that stand for nobody, such as -1."),
    "split": _file(str, "--split", "TEXT", "What stands between several ids in one cell, such as ';'."),
    "columns": _file(
        str,
        "--columns",
        "ROLE=COLUMN,...",
        "Names, or positions from 0, as in time=0,source=1,target=2. Other roles: end, duration, count, "
        "outcome, group, layer. Join several columns with +.",
    ),
    "effort": _windows(str, "--effort", "COLUMN", "With --counts, how often each pair could have been seen together."),
    "two_mode": _people(bool, "--two-mode", None, "Sources and targets are two kinds, such as people and places."),
    "partner_attributes": _people(Path, "--partner-attributes", "FILE", "With --two-mode, a table of the targets."),
    "end_included": _file(bool, "--end-included/--end-excluded", None, "Whether a spell's last year or day counts."),
    "waves": _file(str, "--waves", "NAME,...", "The names of the times in their order, such as autumn,spring."),
    "time_format": _file(str, "--time-format", "FORMAT", "How dates are written, such as '%d/%m/%Y %H:%M'."),
    "day_first": _file(bool, "--day-first/--month-first", None, "How to read a date such as 01/02/2024."),
    "time_zone": _file(str, "--time-zone", "ZONE", "The zone of the dates, such as Europe/Paris."),
    "stamp_unit": _file(str, "--stamp-unit", "UNIT", "Show numbers as dates: Unix time in s, ms, us or ns, or excel."),
    "header": _file(bool, "--header/--no-header", None, "Whether the log names its columns."),
    "separator": _file(str, "--separator", "TEXT", "What stands between the columns."),
    "decimal": _file(str, "--decimal", "TEXT", "The decimal mark."),
    "encoding": _file(str, "--encoding", "NAME", "The text's encoding, such as cp1252."),
    "sheet": _file(str, "--sheet", "NAME", "The sheet of an Excel file."),
}


def _size(text: str | None) -> float | str | None:
    """A number if it is one. The library judges any other text."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


MODEL = {
    "preset": _model(
        str, "--preset", "NAME", "adaptive to describe a log, forecast to forecast. Default: the paper's model."
    ),
    "n_dims": _model(int, "--dims", "N", "Dimensions of the latent positions. Default: 2.", min=0),
    "dynamics": _model(str, "--dynamics", "NAME", "How positions move: nested (the default), reverting, random_walk."),
    "sociality": _model(bool, "--sociality/--no-sociality", None, "Give each person a level of activity."),
    "covariates": _model(list[str], "--covariate", "TERM", "A term such as 'same(class)' or 'history(4)'. Repeatable."),
    "varying_coefficients": _model(bool, "--varying-coefficients", None, "Let the terms' effects change in time."),
    "pooled": _model(bool, "--pooled/--no-pooled", None, "Let all people share their variances."),
    "shrinkage": _model(bool, "--shrinkage", None, "Shrink dimensions that are not needed."),
    "isotropic": _model(bool, "--isotropic/--no-isotropic", None, "Give all dimensions one variance."),
    "tempo": _model(bool, "--tempo/--no-tempo", None, "Learn how far everyone moves into each window."),
    "likelihood": _model(str, "--likelihood", "NAME", "With --counts: hurdle, binomial or negative_binomial."),
    "dispersion": _model(
        str,
        "--dispersion",
        "SIZE",
        "The negative binomial's size, or learned. Default: 1, but adaptive learns it.",
        callback=_size,
    ),
    "reciprocity": _model(bool, "--reciprocity/--no-reciprocity", None, "Let directed ties be returned."),
    "max_step": _model(float, "--max-step", "STEPS", "A gap counts as at most so many steps. Default: 3."),
}


def _length(draws: int | str, tune: int | str, thin: int | str) -> dict[str, Any]:
    return {
        "draws": _sampler(int, "--draws", "N", f"Draws to keep from each chain. Default: {draws}.", min=1),
        "tune": _sampler(int, "--tune", "N", f"Sweeps of warm-up. Default: {tune}.", min=0),
        "thin": _sampler(int, "--thin", "N", f"Sweeps for each draw that is kept. Default: {thin}.", min=1),
        "cores": _sampler(int, "--cores", "N", "Threads to use. Default: one for each core.", min=1),
    }


LENGTH = _length(
    250,
    "1000, or 100 with --preset adaptive and 200 with forecast",
    "8, or 1 with --preset adaptive and 1 with forecast",
)
UPDATE_LENGTH = _length("as in the fit, and at most 250", "100, and more for many windows", 1)
CHAINS = {"chains": _sampler(int, "--chains", "N", "Chains, each from a start of its own. Default: 4.", min=1)}
CLUSTER = {"scheduler": _sampler(str, "--scheduler", "ADDRESS", "Run the chains on this Dask cluster.")}
METHOD = {
    "method": _sampler(
        str,
        "--method",
        "NAME",
        "gibbs is the paper's sampler alone, and variational a fast approximation for large logs. Default: auto.",
    ),
    "polya_gamma": _sampler(str, "--polya-gamma", "native|library", "Which code draws the augmentation."),
}
STOPPING = {
    "until_converged": _sampler(bool, "--until-converged", None, "Go on until the chains have converged."),
    "time_limit": _sampler(str, "--time-limit", "TIME", "Stop after this long, such as 10min, and keep the draws."),
}
LONG_RUN = {
    "checkpoint": _sampler(Path, "--checkpoint", "FOLDER", "Save progress here. The same command resumes from it."),
    "store": _sampler(Path, "--store", "FOLDER", "Stream the draws to this Zarr folder, in place of --output."),
}


def with_flags(**groups: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Replace each named parameter of a command by a group of flags. It receives those that were given."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**values: object) -> None:
            for parameter, flags in groups.items():
                values[parameter] = {name: value for name in flags if (value := values.pop(name)) not in (None, [])}
            command(**values)

        parameters = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        for flags in groups.values():
            kind = inspect.Parameter.KEYWORD_ONLY
            parameters += [inspect.Parameter(name, kind, default=None, annotation=a) for name, a in flags.items()]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {p.name: p.annotation for p in parameters}
        return gathered

    return decorate


def spellings() -> dict[str, list[str]]:
    """Each argument of the library, with its flag and, for a switch that has one, the opposite flag."""
    flags = {**GRID, **READING, **MODEL, **LENGTH, **CHAINS, **STOPPING, **METHOD, **LONG_RUN}
    # In an annotation, Typer holds an option's first name as its `default`.
    found = {name: flag.__metadata__[0].default.split("/") for name, flag in flags.items()}
    own: tuple[str, ...] = ("steps", "times", "cases", "by", "backtests", "layer")
    own += ("origins", "horizons", "lookback", "update_variances", "refit_every")
    return {**found, **{name: [f"--{name.replace('_', '-')}"] for name in own}, "random_seed": ["--seed"]}
