"""Gathering the report's parts, and writing the page."""

import base64
import hashlib
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pymc import Model

from lady_pymc._util.arguments import generator, whole_number
from lady_pymc._util.atomic import atomic_write
from lady_pymc._util.defaults import UNSTATED
from lady_pymc._util.progress import progress_bar
from lady_pymc._util.types import Actors, FilePath, Seed, Times
from lady_pymc._util.wording import counted, joined, json_types, listed
from lady_pymc.compat import Result
from lady_pymc.model.presets import grouping_attributes
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import actor_positions
from lady_pymc.plots.dial import Dial
from lady_pymc.posterior.diagnosis.quantities import diagnose
from lady_pymc.posterior.diagnosis.verdict import Diagnosis
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.forecast import forecast
from lady_pymc.posterior.layers import in_layer
from lady_pymc.posterior.outlook.days import next_day
from lady_pymc.reporting import prose
from lady_pymc.reporting.checks import FEWER_SAMPLES, REPRODUCED, run_checks
from lady_pymc.reporting.frames import make_frames
from lady_pymc.reporting.record import Record, plan_trials, run_trials
from lady_pymc.reporting.risk import SHORT_LIST, assess, listed_cases, sheet_bytes
from lady_pymc.reporting.structure import find_changes, find_groups

MOST_ATTRIBUTES = 4  # each adds a panel to the checks
MOST_ROWS = 2000  # of a table; the file has all
MOST_SAMPLES = 400  # behind the forecast and the pictures


@dataclass(frozen=True)
class Report:
    """A page that was written, and what it says.

    Attributes:
        path: The page.
        diagnosis: What `diagnose` found.
        summary: The verdicts and figures on convergence, the fit and the past forecasts, in the types of JSON.
        at_risk: The table that the page offers to download, or None if it has no forecast.
    """

    path: Path
    diagnosis: Diagnosis = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    at_risk: pd.DataFrame | None = field(default=None, repr=False)


def report(
    idata: Result,
    path: FilePath = "report.html",
    *,
    cases: Actors = None,
    steps: int = UNSTATED,
    times: Times | None = None,
    by: str | None = None,
    title: str | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    backtests: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> Report:
    """Write one HTML page on a fit: who is at risk, how such forecasts did, the network over time, and the checks.

    The page needs no other file and no network. It names the actors and holds their contacts.

    Args:
        idata: The result of `fit`, `pm.sample`, `update` or `load`.
        path: The file to write.
        cases: Actors; the others are ranked by their probability of meeting one of them.
        steps: How many windows to forecast. If it is left out, the forecast is of the next day on which people are
            expected. That is one window if the network has no days, or with `covariates` or `model`.
        times: Instead of `steps`, the times to forecast.
        by: The attribute by which to group actors; by default the first that makes groups.
        title: The page's heading.
        covariates: As in `forecast`. If the model cannot forecast without them, the page says so.
        backtests: How many such forecasts to make of the log's own past, each from a new variational fit. By default
            4, or 1 for a model with actors' paths or on a large network. 0 leaves them out.
        random_seed: A whole number or a NumPy generator. The same seed gives the same page.
        progressbar: Show progress on standard error.
        layer: The layer, by label, if there are several. By default a contact is a tie in any.
        model: The PyMC model, if it was written by hand.

    Examples:
        >>> lady.report(idata, "school.html", cases=[2, 21], steps=3).path.name
        'school.html'
    """
    idata = in_layer(idata, layer)
    draws, rng = Draws(idata, model), generator(random_seed)
    if draws.is_forecast:
        raise ValueError("This is a forecast. Pass the fit that it was made from: the report makes its own.")
    net = draws.network
    places = np.unique(actor_positions(net.actors, [] if cases is None else cases))
    named, attributes = net.actors[places].tolist(), _attributes(net, by)
    by = next(iter(attributes), None)

    stated = steps is not UNSTATED or times is not None or covariates is not None
    steps = whole_number("steps", steps, 1)
    if whole_day := not stated and model is None:
        times = next_day(net)
    n_draws = min(draws.n_draws, max((FEWER_SAMPLES if net.cells.many else MOST_SAMPLES) // draws.n_chains, 1))
    settings = prose.settings_of(idata) if model is None else None
    if backtests is None:
        backtests = 1 if net.cells.many or (settings and (settings.n_dims or settings.sociality)) else 4
    backtests = whole_number("backtests", backtests, 0)

    with progress_bar(progressbar) as bar:
        task = bar.add_task("Forecasting", total=6 + backtests)

        def begin(work: str) -> None:
            bar.update(task, advance=1, description=work)

        ahead, no_forecast = None, ""
        try:
            fewer = n_draws if n_draws < draws.n_draws else None
            ahead = forecast(idata, steps, times, rng, draws=fewer, covariates=covariates, model=model)
        except ValueError as error:
            if named or stated:
                raise
            no_forecast = str(error)
        begin("Drawing the network")
        coming = None if ahead is None else Draws(ahead)
        frames = make_frames(Draws(idata, model, per_chain=n_draws), coming, by, places)
        begin("Ranking people")
        people = frames.actors[np.isin(frames.actors, net.cells.sides[0])]
        people = people[np.sort(np.argsort(-net.ties.degrees()[people])[: listed_cases(net, len(people))])]
        risk = None if ahead is None else assess(ahead, places, by, people)
        begin("Testing on the past")
        record = None
        if coming is not None and settings is not None and not settings.covariates.changing:
            trials = plan_trials(net, None if whole_day else coming.n_times, backtests)
            record = run_trials(draws.all_layers.network, settings, trials, rng, lambda: bar.advance(task), draws.layer)
        bar.update(task, completed=3 + backtests, description="Checking convergence")
        diagnosis = diagnose(idata, model=model)
        begin("Checking the model")
        checks = run_checks(idata, draws, attributes, rng, model)
        begin("Finding groups")
        changes, groups = find_changes(idata, draws, model), find_groups(idata, draws, by, model)
        begin("Reporting")

    page = _render(
        title=title or ("Who is at risk" if named else "Contact network report"),
        net=net,
        facts=prose.facts(idata, draws),
        reading=prose.reading(net),
        last=Dial.of(net.times).texts(net.times)[-1],
        times_note=Dial.of(net.times).note,
        width="" if net.window is None else Dial.of(net.times).length(net.window),
        covered=prose.span(draws) if draws.n_times < net.n_times else "",
        n_times=draws.n_times,
        diagnosis=diagnosis,
        verdict=prose.verdict(diagnosis, net),
        record=record,
        sheet=risk and base64.b64encode(sheet_bytes(risk.sheet)).decode(),
        checks=checks,
        frames=frames,
        changes=changes,
        groups=groups,
        by=None if by is None else prose.attribute_labels(net)[by],
        cases=named,
        risk=risk,
        choices=[k for k in np.argsort(net.actors[frames.actors]).tolist() if frames.actors[k] in people],
        no_forecast=no_forecast,
        caveat=prose.forecast_caveat(idata),
        data={**frames.data, "partners": [risk.partners.get(a, []) for a in net.actors[frames.actors]] if risk else []},
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))
    fit = {"fits": checks.fits, "verdict": checks.verdict, "statistics": checks.rows}
    auc = None if np.isnan(frames.auc) else frames.auc
    summary = {"diagnosis": diagnosis.to_dict(), "checks": {**fit, "auc": auc}, "past_forecasts": _in_json(record)}
    summary["forecast"] = {"covers": risk.span, "times": json_types(coming.times)} if risk and coming else None
    return Report(Path(path), diagnosis, summary, risk.sheet if risk else None)


def _in_json(record: Record | None) -> dict[str, Any] | None:
    if record is None:
        return None
    return json_types({"answer": record.answer, "verdict": record.verdict, **vars(record)})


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
    environment.filters |= {"percent": prose.percent, "joined": joined, "counted": counted}
    # Rounding down keeps a share that falls short of a limit from reading as the limit.
    environment.filters["whole_percent"] = lambda share: f"{math.floor(100 * share + 1e-9)}%"
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(template).render(
        **parts,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        interval=prose.interval,
        quantities=prose.QUANTITIES,
        short_list=SHORT_LIST,
        most_rows=MOST_ROWS,
        reproduced=REPRODUCED,
        version=version("lady-pymc"),
    )
