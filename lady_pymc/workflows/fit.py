"""The short way from a network to its posterior."""

import warnings
from concurrent.futures import Executor
from datetime import timedelta
from typing import Literal, Unpack

from lady_pymc._util.arguments import check_choice, root_seed, whole_number
from lady_pymc._util.signatures import with_options_shown
from lady_pymc._util.types import Duration, FilePath, Seed
from lady_pymc._util.wording import counted
from lady_pymc.compat import Result
from lady_pymc.data.times.grid import fixed_width
from lady_pymc.engines import ENGINES, Interrupted, Run
from lady_pymc.engines.mcmc.checkpoint import settings_to_resume
from lady_pymc.engines.run import USUAL_DRAWS
from lady_pymc.model.build import Specification, build_model
from lady_pymc.model.options import ModelOptions
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.diagnosis.quantities import diagnose

MOST_SAMPLED_CELLS = 50_000_000  # windows × pairs; with more, a run of the default length takes hours


@with_options_shown(build_model)
def fit(
    net: DynamicNetwork,
    n_dims: int | None = None,
    *,
    draws: int = USUAL_DRAWS,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    thin: int | None = None,
    until_converged: bool = False,
    time_limit: Duration | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    method: Literal["auto", "gibbs", "variational"] = "auto",
    polya_gamma: Literal["native", "library"] = "native",
    compute_convergence_checks: bool = True,
    checkpoint: FilePath | None = None,
    store: FilePath | None = None,
    executor: Executor | None = None,
    **model_options: Unpack[ModelOptions],
) -> Result:
    """Sample the posterior of a network's model, and warn if the chains have not converged.

    The same `random_seed` gives the same draws, whatever `cores`, `executor`, `store` and `checkpoint` are,
    unless `time_limit` cuts the run short. Ctrl-C stops all chains and returns the draws that all have reached.

    Args:
        net: The observed network.
        n_dims: Dimensions of the latent positions: 2 unless a preset says otherwise, and 0 for none.
            On a large network, a variational fit may lower the preset's.
        draws: Draws to keep from each chain. A variational fit lowers the default if they would take over 1.5 GB.
        tune: Sweeps of warm-up: by default 1000, but 100 for the adaptive model and 200 without actors' paths.
        chains: Chains, each from a start of its own.
        cores: Threads to use; by default one for each core.
        thin: Sweeps for each draw that is kept: by default 8, or 1 for those two.
        until_converged: Go on until `diagnose` passes. Each further round doubles `thin`, so the result keeps its size.
            Without a time limit it gives up, and warns, after 7 rounds, or 3 if the chains are in different modes.
        time_limit: Seconds, or a duration such as "10min". A run that does not fit is cut short, its warm-up too if
            need be. The result then has the attribute `timed_out` on its posterior, and may have fewer draws.
        random_seed: A whole number or a NumPy generator.
        progressbar: Show progress on standard error.
        method: "auto", "gibbs" for the paper's sampler alone, or "variational" for a fast approximation. That stops
            by itself and gives one chain of independent draws, whatever `chains`, `tune` and `thin` are.
        polya_gamma: "native", or "library" to draw the augmentation with `polyagamma`.
        compute_convergence_checks: Run `diagnose` at the end, and warn of what it finds.
        checkpoint: A folder in which to save progress. The same call resumes from it.
        store: A new Zarr folder to which the draws stream. The result then reads them from there.
        executor: Run the chains on this, such as a Dask client's `get_executor()`.
        **model_options: The options of `build_model`, such as `priors` or `preset`.

    Returns:
        ArviZ's object: `InferenceData` before ArviZ 1, and `DataTree` from then on.

    Examples:
        >>> quick = lady.fit(net, sociality=True, draws=20, tune=20, chains=2, compute_convergence_checks=False)
        >>> quick["posterior"]["position"].dims
        ('chain', 'draw', 'time', 'actor', 'dim')
        >>> settled = lady.fit(net, n_dims=0, until_converged=True, time_limit="10min", draws=200, random_seed=0)
        >>> lady.diagnose(settled).converged
        True
    """
    settings = settings_to_resume(checkpoint, net, n_dims, model_options)
    spare = n_dims is None and settings.isotropic and settings.n_dims > 2 and not settings.layered
    model = Specification(net, settings, has_spare_dims=spare)
    check_choice("method", method, ENGINES)
    if until_converged not in (True, False):
        raise ValueError(f"until_converged must be True or False, got {until_converged!r}.")
    run = Run(
        draws=draws,
        tune=tune,
        thin=thin,
        until_converged=until_converged,
        time_limit=None if time_limit is None else _seconds(time_limit),
        method=method,
        polya_gamma=polya_gamma,
        random_seed=None if random_seed is None else root_seed(random_seed),
        cores=cores,
        progressbar=progressbar,
        executor=executor,
        checkpoint=checkpoint,
        store=store,
    )
    if method != "variational" and tune is None and net.n_times * net.n_dyads > MOST_SAMPLED_CELLS:
        warnings.warn("Sampling a network of this size takes hours. method='variational' takes minutes.", stacklevel=2)
    try:
        result = ENGINES[method]([model] * whole_number("chains", chains, 1), run)
    except Interrupted as stop:
        if stop.result is None:
            raise
        kept = stop.result["posterior"].sizes["draw"]
        resume = " Repeat the call to resume from the checkpoint." if checkpoint else ""
        warnings.warn(f"Interrupted: each chain has {kept} of its {draws} draws.{resume}", stacklevel=2)
        return stop.result
    if ending := _early_ending(result, run):
        warnings.warn(ending, stacklevel=2)
    passed = result["posterior"].attrs.get("convergence") == "converged"
    if compute_convergence_checks and not passed and not (diagnosis := diagnose(result)).converged:
        warnings.warn(f"{diagnosis.verdict} See lady.diagnose for the figures.", stacklevel=2)
    return result


def _seconds(time_limit: Duration) -> float:
    try:
        length = fixed_width(time_limit)
    except ValueError:
        wanted = "a positive number of seconds, or a duration such as 90s, 10min or 2h"
        raise ValueError(f"time_limit= must be {wanted}, not {time_limit!r}.") from None
    return length.total_seconds() if isinstance(length, timedelta) else length


def _early_ending(result: Result, run: Run) -> str | None:
    """Why a run ended before it had done what was asked, if it did."""
    posterior = result["posterior"]
    if posterior.attrs.get("timed_out") and posterior.attrs.get("approximate"):
        return f"Time ran out after {counted(posterior.attrs['rounds'], 'round')} of the variational fit."
    if posterior.attrs.get("timed_out"):
        resume = " Repeat the call to go on from the checkpoint." if run.checkpoint else ""
        return (
            f"Time ran out: each chain has {counted(posterior.sizes['draw'], 'draw')}, thinned by "
            f"{posterior.attrs['thin']}, after {counted(posterior.attrs['tuning_steps'], 'sweep')} of warm-up.{resume}"
        )
    status = posterior.attrs.get("convergence", "converged")
    if status == "converged":
        return None
    cure = "" if status == "not finite" else " With a time_limit= it goes on for that long."
    return f'until_converged=True gave up: the status is still "{status}".{cure}'
