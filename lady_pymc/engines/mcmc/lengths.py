"""How long chains run: to their schedule's end, within a time limit, or until they have converged."""

from math import ceil
from typing import TYPE_CHECKING

from lady_pymc.engines.mcmc.chain import Schedule
from lady_pymc.engines.run import Run
from lady_pymc.engines.trace import Attrs
from lady_pymc.posterior.diagnosis.rhat import MIN_DRAWS
from lady_pymc.posterior.diagnosis.tally import MIN_ESS

if TYPE_CHECKING:
    from lady_pymc.engines.mcmc.scheduling import Chains

#: Without a time limit, the rounds after which chains in different modes are given up, and those after which any are.
ROUNDS_IN_MODES, MOST_ROUNDS = 3, 7


def check_can_converge(n_chains: int, schedule: Schedule) -> None:
    """Refuse a run that `diagnose` would hardly pass even if its draws were independent."""
    if n_chains < 2:
        raise ValueError("until_converged=True needs chains to compare, and one never counts. Use chains=4.")
    if schedule.draws < (least := max(50, ceil(3 * MIN_ESS / n_chains))):
        raise ValueError(
            f"until_converged=True keeps the number of draws, and {n_chains} chains of {schedule.draws} are too few "
            f"to show convergence. Use draws={least} or more."
        )


def run_to_the_end(chains: "Chains", run: Run) -> Attrs:
    """Sweep for as long as `run` asks. Returns the attributes that say how it ended."""
    if run.time_limit is not None:
        _warm_up_in_time(chains)
    while True:
        chains.sweep_to(chains.schedule.sweeps)
        if chains.stopped:
            return {}
        if chains.n_draws < chains.schedule.draws:
            _make_sure_of_draws(chains)
            return {"timed_out": 1}
        if not run.until_converged:
            return {"timed_out": 1} if chains.shortened else {}
        status = chains.check()
        most_rounds = ROUNDS_IN_MODES if status == "different modes" else MOST_ROUNDS
        hopeless = status == "not finite" or (run.time_limit is None and chains.schedule.round >= most_rounds)
        if status == "converged" or hopeless or chains.stopped:
            return {"convergence": status}
        # A round begins by dropping draws, so one that ends early would leave less than there is now.
        if chains.affordable() < chains.schedule.draws * chains.schedule.thin / 2:
            return {"timed_out": 1}
        chains.lengthen()


def _warm_up_in_time(chains: "Chains") -> None:
    """Warm up. If the whole run does not fit, end by about half of the time, and thin less after it."""
    chains.sweep_to(min(chains.sweeps + 1, chains.schedule.sweeps), spare=None)  # workers compile now
    chains.clock.begin_work()
    chains.sweep_to(chains.schedule.tune, spare=0.6)
    fits = chains.affordable() >= chains.schedule.sweeps - chains.sweeps
    # The sweeps that follow the cut let the step size settle, once the search for modes has ended.
    if not fits and (tune := chains.sweeps + int(chains.affordable() / 6)) < chains.schedule.tune:
        chains.shorten(tune, chains.schedule.thin)
    chains.sweep_to(chains.schedule.tune, spare=0.05 if fits else 0.4)

    schedule, thin = chains.schedule, max(chains.affordable() / chains.schedule.draws, 1)
    # A checkpoint can finish the run later, so it is worth more than the extra draws.
    too_sparse = schedule.thin > 2 * thin and not chains.resumable
    if chains.sweeps < schedule.tune or (too_sparse and chains.sweeps <= schedule.tune + 1):
        chains.shorten(chains.sweeps, round(min(thin, schedule.thin)))


def _make_sure_of_draws(chains: "Chains") -> None:
    """However late it is, take the few draws without which there is no result."""
    if chains.n_draws < (least := min(MIN_DRAWS, chains.schedule.draws)):
        chains.shorten(chains.sweeps, 1)
        chains.sweep_to(chains.sweeps + least, spare=None)
