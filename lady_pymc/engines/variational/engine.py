"""From a model to draws of its approximate posterior."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np
from rich.progress import Progress, TaskID

from lady_pymc._util.arguments import generator, root_seed, whole_number
from lady_pymc._util.progress import progress_bar
from lady_pymc.compat import Result
from lady_pymc.engines.clock import Clock
from lady_pymc.engines.run import USUAL_DRAWS, Run
from lady_pymc.engines.trace import Attrs, StoredTrace, Trace
from lady_pymc.engines.variational.ascent import HALVINGS, Ascent
from lady_pymc.model.build import Specification
from lady_pymc.steps.flow import Threads

MOST_ROUNDS = 200
MANY_ACTORS = 500  # from so many on, spare dimensions are dropped
TRIAL_ROUNDS = 2  # after which the bounds of two numbers of dimensions are compared
MOST_BYTES = 1.5e9  # of the usual number of draws; a larger network gets fewer
FEWEST_DRAWS = 20


def approximate(
    models: Sequence[Specification], run: Run, starts: Sequence[Mapping[str, np.ndarray]] | None = None
) -> Result:
    """The engine that fits an approximation. Its draws are independent, so each distinct model gets one chain."""
    if run.checkpoint is not None:
        raise ValueError("method='variational' runs in one piece, so it takes no checkpoint=.")
    if isinstance(run.random_seed, np.random.Generator):  # a copy on an executor would leave it where it is
        run = replace(run, random_seed=root_seed(run.random_seed))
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
            climb = partial(_climb, clock, bar, bar.add_task("Fitting", total=HALVINGS))
            ascent = Ascent(model, dict(starts[chain]) if starts else None, threads, rng)
            if model.has_spare_dims and model.net.n_actors >= MANY_ACTORS:
                climb(ascent, TRIAL_ROUNDS)
                if _has_time(clock) and (smaller := ascent.with_fewer_dims()):
                    climb(smaller, 1)
                    ascent = max(ascent, smaller, key=lambda rival: rival.bound)
                    del smaller
            if trace is None:
                trace, n_draws = _trace(ascent, run, len(distinct))
            climb(ascent, MOST_ROUNDS)
            endings.append((ascent.rounds, ascent.settled, not ascent.settled and not _has_time(clock)))
            ascent.approximation.widen(rng)
            for draw in bar.track(range(n_draws), description="Drawing"):
                values = ascent.points.record(ascent.approximation.draw(rng))
                trace.write(chain, draw, {name: value[None] for name, value in values.items()})
    assert trace is not None
    rounds, settled, timed_out = zip(*endings, strict=True)
    attrs = {"rounds": max(rounds), "settled": int(all(settled)), "sampling_time": clock.elapsed}
    return trace.result(n_draws, attrs | ({"timed_out": 1} if any(timed_out) else {}))


def _trace(ascent: Ascent, run: Run, n_chains: int) -> tuple[Trace, int]:
    n_draws, example = whole_number("draws", run.draws, 1), ascent.points.record(ascent.approximation.point)
    if n_draws == USUAL_DRAWS and run.store is None:
        n_draws = int(np.clip(MOST_BYTES // sum(value.nbytes for value in example.values()), FEWEST_DRAWS, n_draws))
    attrs: Attrs = {"method": run.method, "approximate": 1}
    layout = ascent.model.graph, {"posterior": example}, (n_chains, n_draws), attrs
    return Trace(*layout) if run.store is None else StoredTrace(run.store, *layout, replace=False), n_draws


def _climb(clock: Clock, bar: Progress, task: TaskID, ascent: Ascent, most_rounds: int) -> None:
    for _ in range(most_rounds):
        if ascent.settled or (ascent.rounds and not _has_time(clock)):
            return
        ascent.round()
        bar.update(task, completed=ascent.halvings, description=f"Fitting, round {ascent.rounds}")


def _has_time(clock: Clock) -> bool:
    """The last quarter is for the draws."""
    return clock.left >= clock.allowed / 4
