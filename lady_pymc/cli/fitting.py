"""The commands that read a log and sample: inspect, fit and update."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lady_pymc as lady
from lady_pymc.cli import options
from lady_pymc.cli.console import INTERRUPTED, in_flags, say, working
from lady_pymc.cli.inputs import load_fit, read_log, reader_options, sampler_options, with_method
from lady_pymc.cli.options import Fit, Given, Json, Log, Lookback, Progress, Seed, with_flags
from lady_pymc.cli.outputs import check_fit_output, check_output, print_json, save_fit, write_csv
from lady_pymc.cli.results import rounded

if TYPE_CHECKING:
    from lady_pymc.compat import Result

PAIRS_PER_ACTOR = 10  # in the forecast that `fit` writes


@with_flags(reading=options.GRID | options.READING)
def inspect(
    log: Log,
    reading: Given,
    json: Json = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Has no effect: reading is not random.")] = None,
    progress: Progress = True,
) -> None:
    """Show how a log is read and what is dropped, and suggest a window.

    \b
    Example:
      lady inspect contacts.csv --attributes people.csv
    """
    with working("Reading the log", progress):
        inspection = lady.inspect_contacts(log, **reader_options(reading))
    if json:
        print_json(inspection.to_dict())
    else:
        print(in_flags(str(inspection)))


@with_flags(
    reading=options.GRID | options.READING,
    model=options.MODEL,
    sampler=options.CHAINS | options.LENGTH | options.STOPPING | options.METHOD | options.CLUSTER | options.LONG_RUN,
)
def fit(
    log: Log,
    reading: Given,
    model: Given,
    sampler: Given,
    output: Annotated[Path | None, options.output_flag("Where to save the fit. Default: fit.nc.")] = None,
    forecast: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the next window's likeliest pairs, as a CSV.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the HTML report.")] = None,
    seed: Seed = None,
    json: Json = False,
    progress: Progress = True,
) -> None:
    """Fit the model to a log, save the fit, and say whether it converged.

    The forecast preset needs far fewer sweeps than the default, as in the second example. Ctrl-C saves the draws
    so far. With --checkpoint, a run that was stopped or killed can be resumed.

    \b
    Examples:
      lady fit contacts.csv --window 10min --dims 4 --output fit.nc
      lady fit contacts.csv --window 1h --drop-empty --preset forecast
      lady fit messages.csv --window 7d --preset forecast --report report.html
      lady fit contacts.csv --window 10min --until-converged --time-limit 10min
    """
    if output is not None or "store" not in sampler:
        output = check_fit_output(output or Path("fit.nc"), *log, *reading.values())
    forecast, report = (path and check_output(path, *log, *reading.values()) for path in (forecast, report))
    written = [path.resolve() for path in (output, sampler.get("store"), forecast, report) if path]
    if (forecast or report) and len(set(written)) < len(written):
        raise ValueError("The fit, --forecast and --report each need a file of their own. Give different names.")
    net = read_log(log, reading, progress)
    with sampler_options(with_method(sampler, net)) as sampling:
        idata = lady.fit(
            net, **model, **sampling, random_seed=seed, progressbar=progress, compute_convergence_checks=False
        )
    _finish(idata, net, output, sampler.get("store"), json, progress)
    if forecast is not None:
        with working("Forecasting", progress):
            pairs = lady.likeliest_contacts(lady.forecast(idata, random_seed=seed), PAIRS_PER_ACTOR * net.n_actors)
        write_csv(rounded(pairs), forecast)
        say(f"Saved {forecast}")
    if report is not None:
        lady.report(idata, report, random_seed=seed, progressbar=progress)
        say(f"Saved {report}")


@with_flags(reading=options.READING, sampler=options.UPDATE_LENGTH | options.CLUSTER)
def update(
    fit: Fit,
    log: Log,
    reading: Given,
    sampler: Given,
    output: Annotated[Path | None, options.output_flag("Where to save it. Default: fit-updated.nc for fit.nc.")] = None,
    lookback: Lookback = 5,
    update_variances: Annotated[
        bool,
        typer.Option(
            "--update-variances",
            help="Redraw the variances too, which is wise if the fit saw few windows.",
        ),
    ] = False,
    seed: Seed = None,
    json: Json = False,
    progress: Progress = True,
) -> None:
    """Add later contacts to a fit, much faster than fitting again.

    The log is cut into the fit's windows. It may be the old log, grown: only later windows are used.

    \b
    Example:
      lady update fit.nc today.csv --output today.nc
    """
    output = check_fit_output(output or Path(f"{fit.with_suffix('')}-updated.nc"), *log, *reading.values())
    earlier, like = load_fit(fit, progress)
    net = read_log(log, {**reading, "like": like}, progress)
    with sampler_options(sampler) as sampling:
        idata = lady.update(earlier, net, lookback, update_variances, seed, progressbar=progress, **sampling)
    _finish(idata, net, output, None, json, progress)


def _finish(
    idata: "Result", net: "lady.DynamicNetwork", output: Path | None, store: Path | None, json: bool, progress: bool
) -> None:
    """Save first, since the diagnosis takes a while."""
    interrupted = idata["posterior"].attrs.get("interrupted")
    if output is not None:
        if interrupted and output.exists():
            output = output.with_stem(f"{output.stem}-interrupted")  # a part must not replace a whole fit
        save_fit(idata, output)
    say(f"Saved {'the draws so far as ' if interrupted else ''}{output or store}")
    if interrupted:
        raise typer.Exit(INTERRUPTED)
    with working("Checking convergence", progress):
        diagnosis = lady.diagnose(idata)
    if json:
        read = net.report and net.report.to_dict()
        timed_out = bool(idata["posterior"].attrs.get("timed_out"))
        print_json({"output": output or store, "read": read, "timed_out": timed_out, "diagnosis": diagnosis.to_dict()})
    else:
        print(in_flags(repr(diagnosis)))
