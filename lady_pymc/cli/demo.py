"""The whole job on a simulated network whose truth is known."""

from pathlib import Path
from typing import Annotated

import lady_pymc as lady
from lady_pymc.cli import options
from lady_pymc.cli.console import in_flags, say, working
from lady_pymc.cli.options import Given, Json, Progress, with_flags
from lady_pymc.cli.outputs import check_output, print_json, save_figure, save_fit, write_csv

_CASES = [2, 21]
_MODEL = (
    "This is the adaptive model: where the paper's gives each actor and dimension variances of their own, it has one "
    "for all, so that its chains agree. It adds each pupil's sociality and a shared tempo, which lets everyone move at "
    "once and shows when the network changed."
)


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
    """Fit the adaptive model to a simulated network and write a report. Needs no files.

    Thirty pupils switch among five patterns of contact over 50 windows, as in Durante and Dunson (2016).

    \b
    Example:
      lady demo --output lady-demo
    """
    from lady_pymc._util.wording import counted, joined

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

    say(_MODEL)
    idata = lady.fit(
        net, preset="adaptive", **sampler, random_seed=seed, progressbar=progress, compute_convergence_checks=False
    )
    if idata["posterior"].attrs.get("interrupted"):
        raise KeyboardInterrupt
    save_fit(idata, fit)
    with working("Drawing the fit against the truth", progress):
        error = float(abs(lady.edge_probability(idata) - truth).mean())
        save_figure(lady.plots.fit_against_truth(idata, truth, by="class").flat[0].figure, picture)
    report = lady.report(idata, page, cases=_CASES, title="A simulated school", random_seed=seed, progressbar=progress)
    changes = lady.change_points(idata)
    if json:
        found = {"mean_absolute_error": error, "changes": changes.to_dict("records"), **report.summary}
        print_json({"fit": fit, "figure": picture, "report": page, **found})
        return
    print(f"\n{in_flags(repr(report.diagnosis))}\n")
    print(f"The fitted contact probabilities differ from the true ones by {error:.3f} on average.")
    real = net.times[1:][truth["regime"].values[1:] != truth["regime"].values[:-1]]
    print(f"The pattern of contact truly changes at windows {joined(map(str, real))}.")
    print(f"The fit finds {counted(len(changes), 'change')}{':' if len(changes) else '.'}")
    for time, probability, size in changes.itertuples(index=False):
        print(f"  window {time:2}: probability {probability:.2f}, {size:4.1f} times as far as a quiet step")
    print(f"Figure: {picture}\nReport: {page}")
