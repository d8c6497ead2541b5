"""The whole job on a simulated network whose truth is known."""

from pathlib import Path
from typing import Annotated

import lady_pymc as lady
from lady_pymc.cli import options
from lady_pymc.cli.console import in_flags, say, working
from lady_pymc.cli.options import Given, Json, Progress, with_flags
from lady_pymc.cli.outputs import check_output, print_json, save_figure, save_fit, write_csv

_CASES = [2, 21]


@with_flags(sampler=options.CHAINS | options.LENGTH | options.STOPPING)
def demo(
    sampler: Given,
    output: Annotated[Path, options.output_flag("Where to put the log, fit, figure and report.", "FOLDER")] = Path(
        "lady-demo"
    ),
    seed: Annotated[int, options.number("Seeds the simulation and the fit.", 0)] = 0,
    json: Json = False,
    progress: Progress = True,
) -> None:
    """Fit a simulated network and write a report. Needs no files.

    Thirty pupils switch among five patterns of contact over 50 windows, as in Durante and Dunson (2016).

    \b
    Example:
      lady demo --output lady-demo
    """
    folder = output.expanduser()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Give --output the name of a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    fit, picture, page = (check_output(folder / name) for name in ("fit.nc", "fit-against-truth.png", "report.html"))

    say("Simulating 30 pupils over 50 windows. The first run also compiles the sampler, which takes about a minute.")
    simulated = lady.datasets.regimes(seed)
    windows = range(1, simulated.n_times + 1)
    net = lady.DynamicNetwork(simulated.to_numpy(), windows, simulated.actors, simulated.attributes)
    truth = lady.datasets.regime_probabilities().assign_coords(time=net.times)
    write_csv(net.to_edges(), folder / "contacts.csv")
    write_csv(net.attributes.reset_index(), folder / "people.csv")

    idata = lady.fit(net, **sampler, random_seed=seed, progressbar=progress, compute_convergence_checks=False)
    if idata["posterior"].attrs.get("interrupted"):
        raise KeyboardInterrupt
    save_fit(idata, fit)
    with working("Drawing the fit against the truth", progress):
        error = float(abs(lady.edge_probability(idata) - truth).mean())
        save_figure(lady.plots.fit_against_truth(idata, truth, by="class").flat[0].figure, picture)
    report = lady.report(idata, page, cases=_CASES, title="A simulated school", random_seed=seed, progressbar=progress)
    if json:
        print_json({"fit": fit, "figure": picture, "report": page, "mean_absolute_error": error, **report.summary})
        return
    print(f"\n{in_flags(repr(report.diagnosis))}\n")
    print(f"The fitted contact probabilities differ from the true ones by {error:.3f} on average.")
    print(f"Figure: {picture}\nReport: {page}")
