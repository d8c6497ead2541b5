"""Gathering the report's parts, and writing the page."""

import base64
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from numpy.typing import ArrayLike
from pymc import Model

from lady_pymc._util.arguments import generator, whole_number
from lady_pymc._util.atomic import atomic_write
from lady_pymc._util.progress import progress_bar
from lady_pymc._util.types import Actors, FilePath, Seed, Times
from lady_pymc._util.wording import counted, joined, listed
from lady_pymc.compat import Result
from lady_pymc.model.presets import grouping_attributes
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import actor_positions
from lady_pymc.posterior.diagnosis.quantities import diagnose
from lady_pymc.posterior.diagnosis.verdict import Diagnosis
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.forecast import forecast
from lady_pymc.reporting import prose
from lady_pymc.reporting.checks import FEWER_SAMPLES, REPRODUCED, run_checks
from lady_pymc.reporting.frames import make_frames
from lady_pymc.reporting.risk import assess, percent
from lady_pymc.reporting.structure import find_changes, find_groups

MOST_ATTRIBUTES = 4  # each adds a panel to the checks


@dataclass(frozen=True)
class Report:
    """A page that was written, and what it says.

    Attributes:
        path: The page.
        diagnosis: What `diagnose` found.
        summary: The verdicts on convergence and on the fit, and the checks' figures, in the types of JSON.
    """

    path: Path
    diagnosis: Diagnosis = field(repr=False)
    summary: dict[str, Any] = field(repr=False)


def report(
    idata: Result,
    path: FilePath = "report.html",
    *,
    cases: Actors = None,
    steps: int = 1,
    times: Times | None = None,
    by: str | None = None,
    title: str | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    model: Model | None = None,
) -> Report:
    """Write one HTML page on a fit: the data, convergence, checks, the network, its changes and groups, the forecast.

    The page needs no other file and no network. It names the actors and holds their contacts.

    Args:
        idata: The result of `fit`, `pm.sample`, `update` or `load`.
        path: The file to write.
        cases: Actors; the others are ranked by their probability of meeting one of them.
        steps: How many windows to forecast.
        times: Instead of `steps`, the times to forecast.
        by: The attribute by which to group actors; by default the first that makes groups.
        title: The page's heading.
        covariates: As in `forecast`. If the model cannot forecast without them, the page says so.
        random_seed: A whole number or a NumPy generator. The same seed gives the same page.
        progressbar: Show progress on standard error.
        model: The PyMC model, if it was written by hand.

    Examples:
        >>> lady.report(idata, "school.html", cases=[2, 21], steps=3).path.name
        'school.html'
    """
    draws, rng = Draws(idata, model), generator(random_seed)
    if draws.is_forecast:
        raise ValueError("This is a forecast. Pass the fit that it was made from: the report makes its own.")
    net = draws.network
    places = np.unique(actor_positions(net.actors, [] if cases is None else cases))
    named, attributes = net.actors[places].tolist(), _attributes(net, by)
    by = next(iter(attributes), None)

    n_draws = min(draws.n_draws, max(FEWER_SAMPLES // draws.n_chains, 1)) if net.cells.many else None
    ahead, risk, no_forecast = None, None, ""
    try:
        steps = whole_number("steps", steps, 1)
        ahead = forecast(idata, steps, times, rng, draws=n_draws, covariates=covariates, model=model)
    except ValueError as error:
        if named or steps != 1 or times is not None or covariates is not None:
            raise
        no_forecast = str(error)

    with progress_bar(progressbar) as bar:
        task = bar.add_task("Reporting", total=5)
        diagnosis = diagnose(idata, model=model)
        bar.advance(task)
        checks = run_checks(idata, draws, attributes, rng, model)
        bar.advance(task)
        frames = make_frames(
            Draws(idata, model, per_chain=n_draws), None if ahead is None else Draws(ahead), by, places
        )
        bar.advance(task)
        changes, groups = find_changes(idata, draws, model), find_groups(idata, draws, by, model)
        bar.advance(task)
        if ahead is not None:
            risk = assess(ahead, named, by, frames.actors)
        bar.advance(task)

    page = _render(
        title=title or "Contact network report",
        net=net,
        facts=prose.facts(idata, draws),
        covered=prose.span(draws.times) if draws.n_times < net.n_times else "",
        n_times=draws.n_times,
        diagnosis=diagnosis,
        checks=checks,
        frames=frames,
        changes=changes,
        groups=groups,
        by=by,
        cases=named,
        risk=risk,
        choices=np.argsort(net.actors[frames.actors]).tolist(),
        no_forecast=no_forecast,
        caveat=prose.forecast_caveat(idata),
        data={**frames.data, "partners": risk.partners if risk else []},
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))
    fit = {"fits": checks.fits, "verdict": checks.verdict, "statistics": checks.rows}
    auc = None if np.isnan(frames.auc) else frames.auc
    return Report(Path(path), diagnosis, {"diagnosis": diagnosis.to_dict(), "checks": {**fit, "auc": auc}})


def _attributes(net: DynamicNetwork, by: str | None) -> list[str]:
    """The attributes whose mixing is checked. The first also colours the pictures."""
    if by is not None and by not in net.attributes:
        raise ValueError(f"by= must name an attribute, got {by!r}. There are: {listed(net.attributes) or 'none'}.")
    others = [name for name in grouping_attributes(net) if name != by]
    return (others if by is None else [by, *others])[:MOST_ATTRIBUTES]


def _render(**parts: object) -> str:
    assets = files("lady_pymc.reporting") / "assets"
    template, style, script = ((assets / f"page.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js"))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"percent": percent, "joined": joined, "counted": counted}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(template).render(
        **parts,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        reproduced=REPRODUCED,
        version=version("lady-pymc"),
    )
