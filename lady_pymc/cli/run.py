"""From a raw log to the report, with every choice made for the user."""

import shlex
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

import lady_pymc as lady
from lady_pymc._util.atomic import atomic_write
from lady_pymc.cli import options
from lady_pymc.cli.console import in_flags, say, working
from lady_pymc.cli.inputs import cases_of, horizon_of, reader_options
from lady_pymc.cli.options import Backtests, Cases, Given, Horizon, Json, Log, Progress, Seed, Times, with_flags
from lady_pymc.cli.outputs import SHORT_TABLE, check_output, print_json, print_table, save_fit

if TYPE_CHECKING:
    import pandas as pd

FOLDER, FILES = "lady-run", ("report.html", "at-risk.csv", "fit.nc")
_MOST_QUICK_CELLS = 30_000  # windows × pairs; with more, the sampler takes over a few seconds
_MOST_EMPTY = 0.2  # a larger share of windows without a contact is taken for nights
Length: TypeAlias = "float | pd.Timedelta"


@with_flags(reading=options.GRID | options.READING, sampler=options.CHAINS | options.LENGTH | options.METHOD)
def run(
    context: typer.Context,
    log: Log,
    reading: Given,
    sampler: Given,
    cases: Cases = None,
    layer: options.Layer = None,
    steps: Horizon = 1,
    times: Times = None,
    backtests: Backtests = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's heading.")] = None,
    output: Annotated[
        Path | None, options.output_flag(f"Default: {FOLDER}, or {FOLDER}-2 and so on if that is taken.", "FOLDER")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run's files.")] = False,
    seed: Seed = None,
    json: Json = False,
    progress: Progress = True,
) -> None:
    """Go from a log to the people at risk on the next day. Start here.

    It chooses the window, the model and the engine, and says what it chose. A flag overrides a choice. It writes
    report.html, at-risk.csv and fit.nc into a folder.

    \b
    Examples:
      lady run contacts.csv --cases 15,17
      lady run contacts.csv --cases 15,17 --attributes people.csv --output monday
    """
    folder = _folder(output, overwrite)
    if progress:
        say(f"Reading {', '.join(map(str, log))}")
    with working("Reading the log", progress):
        from lady_pymc.network.layers import layer_position
        from lady_pymc.reporting import prose
        from lady_pymc.reporting.risk import sheet_bytes

        given = reader_options(reading)
        chosen = _choose_reading(log, given)
        net = lady.read_contacts(log, **chosen, **given)
    say(in_flags(str(prose.reading(net))))
    named, horizon = cases_of(cases, net), horizon_of(context, steps, times)
    _check_horizon(net, horizon)
    if layer is not None:
        layer_position(net.cells.layers, layer)
    folder.mkdir(parents=True, exist_ok=True)
    page, sheet, saved = (check_output(folder / name, *log, *reading.values()) for name in FILES)

    if not {"method", "tune", "thin", "chains"} & set(sampler):
        chosen["method"] = "auto" if net.n_times * net.n_dyads <= _MOST_QUICK_CELLS else "variational"
    chosen["preset"] = "forecast"
    fitting = sampler | {name: chosen[name] for name in ("method", "preset") if name in chosen}
    say(
        "\n".join(
            ["", *_explained(chosen, net, horizon), "", "Fitting. The first run also compiles, for about a minute."]
        )
    )
    idata = lady.fit(net, **fitting, random_seed=seed, progressbar=progress, compute_convergence_checks=False)
    if idata["posterior"].attrs.get("interrupted"):
        raise KeyboardInterrupt
    with working("Saving the fit", progress):
        save_fit(idata, saved)
    report = lady.report(
        idata,
        page,
        cases=named,
        layer=layer,
        **horizon,
        title=title,
        backtests=backtests,
        random_seed=seed,
        progressbar=progress,
    )
    if (table := report.at_risk) is None:
        raise ValueError(f"No forecast could be made. {page} says why.")
    with atomic_write(sheet) as file:
        file.write(sheet_bytes(table))

    if json:
        files = {"report": page, "table": sheet, "fit": saved}
        print_json({**files, "chosen": chosen, "cases": named or [], "at_risk": table, **report.summary})
        return
    covers = report.summary["forecast"]["covers"]
    if named:
        print(f"\nAlready met a case: {(table['times_met'] > 0).sum():,} of {len(table):,} people.")
        print(f"Likeliest to meet one next ({covers}):\n")
        table = table[["person", "probability", "lower", "upper", "last_met"]].replace({"last_met": {"": "never"}})
    else:
        print(f"\nNo --cases were named. Expected to meet the most people ({covers}):\n")
        table = table[["person", "people_expected"]]
    print_table(table[:SHORT_TABLE].rename(columns=lambda name: name.replace("_", " ")))
    past = report.summary["past_forecasts"]
    print(f"\n{past['verdict'] if past else 'Such forecasts were not tested on the past of this log.'}")
    if not report.diagnosis.converged:
        say(f"Warning: {in_flags(prose.verdict(report.diagnosis, net))}")
    print(f"\nReport: {page}\nTable:  {sheet}\nFit:    {saved}")


def _folder(output: Path | None, overwrite: bool) -> Path:
    """Where to write, without replacing a file unasked."""
    if output is None and not overwrite:
        folders = (Path(FOLDER if number == 1 else f"{FOLDER}-{number}") for number in count(1))
        return next(f for f in folders if not f.exists() or (f.is_dir() and not any(f.iterdir())))
    folder = (output or Path(FOLDER)).expanduser()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Give --output the name of a folder.")
    if not overwrite and (taken := [name for name in FILES if (folder / name).exists()]):
        raise FileExistsError(f"{folder / taken[0]} exists. Give another --output, or --overwrite to replace it.")
    return folder


def _choose_reading(log: list[Path], given: Given) -> Given:
    """The reader's options that the user left open: the suggested window, a round start, no nights, and dates."""
    import pandas as pd

    from lady_pymc.data.contacts import open_log
    from lady_pymc.data.layouts.plan import Plan
    from lady_pymc.data.tables.numerals import UNITS, unix_unit
    from lady_pymc.data.times.units import settle
    from lady_pymc.plots.dial import DAY, MINUTE

    found = lady.inspect_contacts(log, **given)
    chosen: Given = {"window": found.window}
    if found.report.empty_windows > _MOST_EMPTY * found.report.windows:
        chosen["drop_empty"] = True
    plan = Plan(log, **chosen | given).checked()
    schedule = settle(open_log(plan).stamps, plan.window, plan.start, plan.end)
    width, first, last = schedule.width, schedule.stamps.times.min(), schedule.stamps.times.max()
    last = last if schedule.end is None else None
    if isinstance(first, pd.Timestamp):
        if isinstance(width, pd.Timedelta):
            midnight = first.tz_localize(None).normalize()
            first, last = (time and time.tz_localize(None) - midnight for time in (first, last))
            chosen["start"] = midnight + _round_start(first, last, width, pd.Timedelta(days=1), plan.closed)
    else:
        chosen["stamp_unit"] = unix_unit(first, schedule.stamps.times.max())
        unit = UNITS[chosen["stamp_unit"] or "s"]
        if width and not round(width * unit, 6) % MINUTE:
            chosen["start"] = int(_round_start(first, last, width, round(DAY / unit), plan.closed))
    return {name: value for name, value in chosen.items() if name not in given and value is not None}


def _round_start(first: Length, last: "Length | None", width: Length, day: Length, closed: str) -> Length:
    """On the hour or the like. Windows of several days end with the log's last day, since a part of one looks quiet."""
    if width > day and last is not None:
        end = (last // day + 1) * day
        start = end + (first - end) // width * width
    else:
        start = first // min(width, day) * min(width, day)
    return start - width if start == first and closed == "right" else start


def _check_horizon(net: "lady.DynamicNetwork", horizon: Given) -> None:
    """Refuse now what would fail after the fit."""
    from lady_pymc.model.clock import Clock
    from lady_pymc.posterior.forecasting.horizon import requested_times

    requested_times(horizon.get("steps", 1), horizon.get("times"), net.times, Clock.for_times(net.times))


def _explained(chosen: Given, net: "lady.DynamicNetwork", horizon: Given) -> list[str]:
    """Each choice in words, with the flag that makes it."""
    from lady_pymc.plots.dial import Dial
    from lady_pymc.posterior.outlook.days import next_day
    from lady_pymc.reporting.prose import window_width

    dial = Dial.of(net.times)
    words = {
        "window": f"windows of {net.window and dial.length(net.window)}",
        "start": "that start on a round time",
        "drop_empty": "without those that have no contact, such as nights",
        "stamp_unit": "Unix time, shown in UTC unless --time-zone names another zone",
        "preset": "the model for forecasting",
        "method": "the sampler" if chosen.get("method") == "auto" else "a fast approximation; sampling would be slow",
    }
    flags = {name: f"{name}={chosen[name]}" if chosen[name] is True else f"{name}=" for name in chosen}
    values = {name: "" if value is True else f" {shlex.quote(str(value))}" for name, value in chosen.items()}
    lines = ["Chosen:", *(f"  {text} ({in_flags(flags[n])}{values[n]})" for n, text in words.items() if n in chosen)]
    return lines if horizon else [*lines, "", f"The forecast is for {dial.stretch(next_day(net), window_width(net))}."]
