"""The commands that answer questions: forecast, backtest and report."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lady_pymc as lady
from lady_pymc.cli import options
from lady_pymc.cli.console import say
from lady_pymc.cli.inputs import (
    cases_of,
    horizon_of,
    horizons_of,
    load_fit,
    origins_of,
    read_log,
    sampler_options,
    times_of,
    with_method,
)
from lady_pymc.cli.options import (
    Backtests,
    Cases,
    Fit,
    Given,
    Json,
    Log,
    Lookback,
    Progress,
    Seed,
    Steps,
    Times,
    with_flags,
)
from lady_pymc.cli.outputs import SHORT_TABLE, check_output, print_json, print_table, save_figure, write_csv

if TYPE_CHECKING:
    import pandas as pd

    from lady_pymc.compat import Result


def forecast(
    fit: Fit,
    cases: Cases = None,
    layer: options.Layer = None,
    steps: Steps = 1,
    times: Times = None,
    next_day: Annotated[
        bool, typer.Option("--next-day", help="Forecast the next day on which people are expected instead.")
    ] = False,
    top: Annotated[
        int | None, options.number("Keep so many people, or pairs in each window. Default: all in a CSV.")
    ] = None,
    draws: Annotated[int | None, options.number("Draws for each chain. Default: as many as the fit has.")] = None,
    output: Annotated[Path | None, options.output_flag("Write the CSV to this file.")] = None,
    seed: Seed = None,
    json: Json = False,
    progress: Progress = True,
) -> None:
    """Forecast who will meet whom, or with --cases who is at risk.

    A terminal shows the likeliest ten. A file or a pipe gets a CSV of all: a probability, with its 95% interval.

    \b
    Examples:
      lady forecast fit.nc --steps 3 --output pairs.csv
      lady forecast fit.nc --cases 15,17 --next-day
    """
    if next_day and (times or steps != 1):
        raise ValueError("Give only one of --next-day, --steps and --times.")
    output = output and check_output(output, fit)
    idata, net = load_fit(fit, progress)
    chosen = cases_of(cases, net)

    from lady_pymc._util.progress import progress_bar
    from lady_pymc.posterior.draws import Draws
    from lady_pymc.posterior.outlook import days
    from lady_pymc.reporting.prose import forecast_caveat, span

    to_read = sys.stdout.isatty() and output is None and not json
    top = top or (SHORT_TABLE if to_read else None)

    with progress_bar(progress) as bar:
        task = bar.add_task("Forecasting", total=2)
        ahead = lady.forecast(idata, steps, days.next_day(net) if next_day else times_of(times), seed, draws=draws)
        bar.advance(task)
        table = (
            lady.likeliest_contacts(ahead, top, layer=layer)
            if chosen is None
            else _at_risk(ahead, chosen, net, layer)[:top]
        )
        bar.advance(task)
    when = Draws(ahead).times
    say(f"The forecast covers {span(Draws(ahead))}. {forecast_caveat(idata)}".strip())
    if len(when) == 1 and not (times or next_day) and days.Days.of(net):
        say("That is one window. --next-day forecasts the next day on which people are expected.")
    if to_read:
        print_table(_for_reading(table.nlargest(top, "probability"), net))
        say("--top N shows more, and --output FILE saves all as a CSV.")
    elif output is not None or not json:
        write_csv(rounded(table), output)
    if output is not None:
        say(f"Saved {output}")
    if json:
        print_json({"times": when, **({"pairs": table} if chosen is None else {"cases": chosen, "at_risk": table})})


def rounded(table: "pd.DataFrame") -> "pd.DataFrame":
    """The estimates to six digits, which is more than the draws support. Times and attributes stay as they are."""
    estimates = table.columns.intersection(["probability", "lower", "upper", "case_contacts"])
    return table.assign(**{name: table[name].map(lambda value: float(f"{value:.6g}")) for name in estimates})


def _for_reading(table: "pd.DataFrame", net: "lady.DynamicNetwork") -> "pd.DataFrame":
    import pandas as pd

    from lady_pymc.plots.dial import Dial
    from lady_pymc.reporting.prose import attribute_labels

    if "case_contacts" not in table:
        table = table.assign(time=Dial.of(net.times).texts(pd.Index(table["time"])))
    table = table.drop(columns="case_contacts", errors="ignore")
    return table.rename(columns=attribute_labels(net) | {"actor": "person"})


def _at_risk(ahead: "Result", cases: list[int | str], net: "lady.DynamicNetwork", layer: str | None) -> "pd.DataFrame":
    table = lady.exposure(ahead, cases, layer=layer).rename_axis(None)
    table.insert(0, "actor", table.index)
    return table.join(net.attributes, rsuffix="_attribute").reset_index(drop=True)


@with_flags(
    reading=options.GRID | options.READING,
    model=options.MODEL,
    sampler=options.CHAINS | options.LENGTH | options.METHOD | options.CLUSTER,
)
def backtest(
    log: Log,
    reading: Given,
    model: Given,
    sampler: Given,
    origins: Annotated[
        str | None,
        typer.Option(
            metavar="N,N-N,...",
            help="How many windows each forecast has seen, such as 10,20 or 10-50. Default: all from a fifth on.",
        ),
    ] = None,
    horizons: Annotated[
        str | None, typer.Option(metavar="N,...", help="How many windows ahead to score, such as 1,2,6. Default: 1.")
    ] = None,
    lookback: Lookback = 5,
    refit_every: Annotated[
        int | None, options.number("Fit afresh at every so many origins, instead of updating.")
    ] = None,
    output: Annotated[Path | None, options.output_flag("Write every origin's scores as a CSV.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the scores and the calibration, as PNG, SVG or PDF.")
    ] = None,
    seed: Seed = None,
    json: Json = False,
    progress: Progress = True,
) -> None:
    """Test forecasts on the log's own past, against simple baselines.

    Each window is forecast from those before it. A higher auc and average_precision and a lower log_loss are better.

    \b
    Example:
      lady backtest contacts.csv --window 1h --drop-empty --preset forecast
    """
    output, plot = (path and check_output(path, *log, *reading.values()) for path in (output, plot))
    if plot is not None and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot must end in .png, .svg or .pdf. Got {plot}.")
    net = read_log(log, reading, progress)
    rolling: Given = {"origins": origins_of(origins, net.n_times), "lookback": lookback, "refit_every": refit_every}
    rolling["horizons"] = horizons_of(horizons)
    with sampler_options(with_method(sampler, net)) as sampling:
        table = lady.backtest(net, **rolling, **model, **sampling, random_seed=seed, progressbar=progress)
    means = {}
    for horizon, rows in [(1, table)] if horizons is None else table.groupby("horizon"):
        mean = rows.drop(columns=["origin", "horizon"], errors="ignore").groupby("method", sort=False).mean()
        means[str(horizon)] = mean.to_dict(orient="index")
        if not json:
            ahead = "of the next window" if horizon == 1 else f"{horizon} windows ahead"
            print(f"Means over {rows['origin'].nunique()} forecasts {ahead}. The model is `lady`.")
            print(mean.rename_axis(None).to_string(float_format="{:.4f}".format))
    if json:
        print_json({"means": means["1"] if horizons is None else means, "scores": table})
    if output is not None:
        write_csv(table, output)
        say(f"Saved {output}")
    if plot is not None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(12, 4.5), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        lady.plots.scores(table, ax=left)
        lady.plots.reliability(table, ax=right)
        save_figure(figure, plot)


def report(
    context: typer.Context,
    fit: Fit,
    cases: Cases = None,
    layer: options.Layer = None,
    steps: options.Horizon = 1,
    times: Times = None,
    backtests: Backtests = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="ATTRIBUTE", help="Group people by this. Default: the first that makes groups."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    output: Annotated[Path | None, options.output_flag("Default: fit.html for fit.nc.")] = None,
    seed: Seed = None,
    json: Json = False,
    progress: Progress = True,
) -> None:
    """Write one HTML page: who is at risk, how such forecasts did, and the checks.

    The page opens offline. It names people and shows their contacts, so share it as you would the log.

    \b
    Example:
      lady report fit.nc --cases 15,17 --output report.html
    """
    output = check_output(output or Path(f"{fit.with_suffix('')}.html"), fit)
    idata, net = load_fit(fit, progress)
    ahead: Given = {
        "cases": cases_of(cases, net),
        "backtests": backtests,
        "layer": layer,
        **horizon_of(context, steps, times),
    }
    page = lady.report(idata, output, **ahead, by=by, title=title, random_seed=seed, progressbar=progress)
    if json:
        print_json({"output": output, **page.summary})
    else:
        print(f"Report: {output}")
