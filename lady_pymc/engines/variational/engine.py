"""From a model to draws of its approximate posterior."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from rich.progress import Progress

from lady_pymc._util.arguments import generator, whole_number
from lady_pymc._util.progress import progress_bar
from lady_pymc.compat import Result
from lady_pymc.engines.clock import Clock
from lady_pymc.engines.points import Points
from lady_pymc.engines.run import USUAL_DRAWS, Run
from lady_pymc.engines.trace import Attrs, StoredTrace, Trace
from lady_pymc.engines.variational.approximation import Approximation
from lady_pymc.engines.variational.evidence import AllPairs, Evidence
from lady_pymc.engines.variational.sampled import STRANGERS, Sampled, special_cells
from lady_pymc.engines.variational.start import spectral_start
from lady_pymc.model.build import Specification
from lady_pymc.model.graph.state import StateRV
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.target import Layout, Target

VISIT_COST = 8  # of a cell on a list, against that of one among all pairs
UPDATES_PER_ROUND, MOST_ROUNDS = 3, 200
TOLERANCE = 2e-3  # a round that gains less than so much for each edge is level
FEW_EDGES = 500  # are added to that count, since the noise of a gain does not vanish with the network
LAST_PACE = 1 / 8  # the fit has settled once level rounds have halved its pace below this
MOST_BYTES = 1.5e9  # of the usual number of draws; a larger network gets fewer
FEWEST_DRAWS = 20


def approximate(
    models: Sequence[Specification], run: Run, starts: Sequence[Mapping[str, np.ndarray]] | None = None
) -> Result:
    """The engine that fits an approximation. Its draws are independent, so each distinct model gets one chain."""
    if run.checkpoint is not None:
        raise ValueError("method='variational' runs in one piece, so it takes no checkpoint=.")
    if run.executor is not None:
        if run.store is not None:
            raise ValueError("With method='variational', give store= or executor=, not both.")
        alone = replace(run, executor=None, progressbar=False, cores=run.cores or 1)
        copies = {model: replace(model) for model in models}  # without their graphs, which do not pickle
        return run.executor.submit(approximate, [copies[model] for model in models], alone, starts).result()
    clock, rng, distinct = Clock(run.time_limit), generator(run.random_seed), list(dict.fromkeys(models))
    endings, trace = [], None
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar(run.progressbar))
        stack.enter_context(clock.noticing_compilation())
        for chain, model in enumerate(distinct):
            threads = stack.enter_context(Threads(model.net.n_times * model.net.n_dyads // 4, run.n_cores))
            layout, evidence = _evidence(model, threads, rng)
            points = Points(model.graph, layout, np.float32)
            point = points.first(starts[chain] if starts else {})
            if trace is None:
                trace, n_draws = _trace(model, run, points.record(point), len(distinct))
            if not starts:
                spectral_start(model, layout, point, rng)
            approximation = Approximation(model.graph, layout, evidence, threads, point)
            endings.append(_optimise(approximation, TOLERANCE * (model.modelled.n_edges + FEW_EDGES), clock, bar, rng))
            approximation.widen(rng)
            for draw in bar.track(range(n_draws), description="Drawing"):
                values = points.record(approximation.draw(rng))
                trace.write(chain, draw, {name: value[None] for name, value in values.items()})
    assert trace is not None
    rounds, ways = zip(*endings, strict=True)
    attrs = {"rounds": max(rounds), "settled": int(set(ways) == {"settled"}), "sampling_time": clock.elapsed}
    return trace.result(n_draws, attrs | ({"timed_out": 1} if "timed out" in ways else {}))


def _evidence(model: Specification, threads: Threads, rng: np.random.Generator) -> tuple[Layout, Evidence]:
    """Whichever costs less."""
    graph, ties = model.graph, model.modelled.ties
    arguments = graph, graph["edges"], [rv for rv in graph.free_RVs if isinstance(rv.owner.op, StateRV)]
    visits = 2 * len(special_cells(ties)) + STRANGERS * ties.cells.n_actors * len(ties.cells.roles)
    if VISIT_COST * visits < len(ties.cells):
        layout = Layout(*arguments)
        return layout, Sampled(model, layout, threads, rng)
    target = Target(*arguments)
    return target, AllPairs(target.dyads, threads)


def _trace(model: Specification, run: Run, example: dict[str, np.ndarray], n_chains: int) -> tuple[Trace, int]:
    n_draws = whole_number("draws", run.draws, 1)
    if n_draws == USUAL_DRAWS and run.store is None:
        n_draws = int(np.clip(MOST_BYTES // sum(value.nbytes for value in example.values()), FEWEST_DRAWS, n_draws))
    attrs: Attrs = {"method": run.method, "approximate": 1}
    layout = model.graph, {"posterior": example}, (n_chains, n_draws), attrs
    return Trace(*layout) if run.store is None else StoredTrace(run.store, *layout, replace=False), n_draws


def _optimise(
    approximation: Approximation, tolerance: float, clock: Clock, bar: Progress, rng: np.random.Generator
) -> tuple[int, str]:
    """Improve it in rounds. Return their number, and "settled", "timed out" or "unsettled"."""
    seed, task = rng.integers(2**63), bar.add_task("Fitting", total=-np.log2(LAST_PACE) + 1)
    kept, pace, most_pace = dict(approximation.point), 1.0, 1.0
    approximation.restart(kept, rng)
    last = approximation.bound(np.random.default_rng(seed))  # the same draws each time, so that gains have little noise
    for number in range(1, MOST_ROUNDS + 1):
        with np.errstate(all="ignore"):
            for _ in range(UPDATES_PER_ROUND):
                approximation.improve(pace * most_pace, rng, learns=number > 1)
            bound = approximation.bound(np.random.default_rng(seed))
        if not bound > last - 0.1 * abs(last) - 20 * tolerance:  # it has diverged, and is taken back
            most_pace /= 2
            approximation.restart(kept, rng)
            last = approximation.bound(np.random.default_rng(seed))
        else:
            pace /= 2 if number > 3 and bound - last < tolerance else 1
            bar.update(
                task, completed=-np.log2(pace), description=f"Fitting, round {number}: gained {bound - last:,.0f}"
            )
            bar.advance(task, 0)
            kept, last = dict(approximation.point), bound
        if pace < LAST_PACE:
            return number, "settled"
        if clock.left < clock.allowed / 4:  # the rest is for the draws
            return number, "timed out"
    return MOST_ROUNDS, "unsettled"
