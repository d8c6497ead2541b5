"""The short way from a network to its posterior."""

import os
import warnings
from concurrent.futures import Executor
from typing import Any

from lady_pymc._util.arguments import root_seed, whole_number
from lady_pymc.compat import Result
from lady_pymc.engines.mcmc.chain import Schedule
from lady_pymc.engines.mcmc.checkpoint import Checkpoint, digest
from lady_pymc.engines.mcmc.scheduling import Interrupted, sample_chains
from lady_pymc.model.build import compose
from lady_pymc.model.options import resolve
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.diagnosis.quantities import diagnose

#: `tune` and `thin`. A model in which actors have no paths mixes much faster.
USUAL_LENGTHS, SHORT_LENGTHS = (1000, 8), (200, 1)


def fit(
    net: DynamicNetwork,
    n_dims: int | None = None,
    *,
    draws: int = 250,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    thin: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
    method: str = "auto",
    polya_gamma: str = "native",
    compute_convergence_checks: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    store: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    **model_options: Any,
) -> Result:
    """Sample the posterior of a network's model, and warn if the chains have not converged.

    The same `random_seed` gives the same draws, whatever `cores`, `executor`, `store` and `checkpoint` are.
    Ctrl-C stops all chains and returns the draws that all have reached.

    Args:
        net: The observed network.
        n_dims: Dimensions of the latent positions: 2 unless a preset says otherwise, and 0 for none.
        draws: Draws to keep from each chain.
        tune: Sweeps of warm-up: by default 1000, or 200 for a model without positions and sociality.
        chains: Chains, each from a start of its own.
        cores: Threads to use; by default one for each core.
        thin: Sweeps for each draw that is kept: by default 8, or 1 for such a model.
        random_seed: A whole number or a NumPy generator.
        progressbar: Show progress on standard error.
        method: "auto", or "gibbs" for the paper's sampler alone.
        polya_gamma: "native", or "library" to draw the augmentation with `polyagamma`.
        compute_convergence_checks: Run `diagnose` at the end, and warn of what it finds.
        checkpoint: A folder in which to save progress. The same call resumes from it.
        store: A new Zarr folder to which the draws stream. The result then reads them from there.
        executor: Run the chains on this, such as a Dask client's `get_executor()`.
        **model_options: The options of `build_model`, such as `priors` or `preset`.

    Returns:
        ArviZ's object: `InferenceData` before ArviZ 1, and `DataTree` from then on.
    """
    settings = resolve(net, n_dims, **model_options)
    usual_tune, usual_thin = USUAL_LENGTHS if settings.n_dims or settings.sociality else SHORT_LENGTHS
    schedule = Schedule(draws, usual_tune if tune is None else tune, usual_thin if thin is None else thin)
    chains = whole_number("chains", chains, 1)
    seed = None if random_seed is None else root_seed(random_seed)
    saved = None
    if checkpoint is not None:
        data = {name: array for name, array in net.to_arrays().items() if name != "network_report"}
        run = {"data": digest(data), "model options": digest(settings.to_arrays()), "random_seed": seed}
        saved = Checkpoint(
            checkpoint, {**run, "chains": chains, "method": method, "polya_gamma": polya_gamma}, schedule
        )
    try:
        result = sample_chains(
            [compose(net, settings)] * chains,
            None,
            schedule,
            random_seed=seed,
            cores=cores,
            progressbar=progressbar,
            method=method,
            polya_gamma=polya_gamma,
            executor=executor,
            checkpoint=saved,
            store=store,
        )
    except Interrupted as stop:
        if stop.result is None:
            raise
        kept = stop.result["posterior"].sizes["draw"]
        resume = " Repeat the call to resume from the checkpoint." if saved else ""
        warnings.warn(f"Interrupted: each chain has {kept} of its {draws} draws.{resume}", stacklevel=2)
        return stop.result
    if compute_convergence_checks and not (diagnosis := diagnose(result)).converged:
        warnings.warn(f"{diagnosis.verdict} See lady.diagnose for the figures.", stacklevel=2)
    return result
