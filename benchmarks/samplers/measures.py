"""Efficiency within chains and agreement between them, on a fixed sample of edges."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import expit

from lady_pymc.posterior.diagnosis.verdict import MATTERS

Floats = NDArray[np.float64]
N_EDGES = 1000


def sampled_logits(baseline: Floats, position: Floats) -> Floats:
    """(draw, edge) for `N_EDGES` random pairs and times, the same ones for every sampler."""
    _, n_times, n_actors, _ = position.shape
    rng = np.random.default_rng(0)
    time, actor = rng.integers(n_times, size=N_EDGES), rng.integers(n_actors, size=N_EDGES)
    partner = (actor + rng.integers(1, n_actors, size=N_EDGES)) % n_actors
    return np.column_stack(
        [
            baseline[:, t] + (position[:, t, i] * position[:, t, j]).sum(axis=1)
            for t, i, j in zip(time, actor, partner, strict=True)
        ]
    )


def summarise(chains: Sequence[Floats]) -> dict[str, float]:
    """Measures of chains of logits (draw, edge).

    Bulk ESS depends on ranks alone, so a logit's is its probability's. It is taken in each chain by itself and
    added up, so that chains in different modes show as disagreement and not as slowness. `ess_pooled` is
    the usual figure, which mixes the two.
    """
    import arviz as az

    def labelled(logits: Floats) -> xr.Dataset:
        return xr.Dataset({"logit": (("chain", "draw", "edge"), logits)})

    ess = sum(az.ess(labelled(chain[None]), method="bulk")["logit"].values for chain in chains)
    shortest = min(map(len, chains))
    logits = np.stack([chain[:shortest] for chain in chains])
    probability = expit(logits)
    matters = probability.mean(axis=(0, 1)) > MATTERS
    summary = {"ess": np.median(ess), "ess_matters": np.median(ess[matters])}
    if len(chains) > 1:
        rhat = az.rhat(labelled(logits))["logit"].values
        means, spread = probability.mean(axis=1), probability.std(axis=(0, 1))
        first, second = np.triu_indices(len(chains), 1)
        gap = np.abs(means[first] - means[second])[:, matters] / spread[matters]
        summary |= {"rhat_median": np.median(rhat), "rhat_99": np.quantile(rhat, 0.99), "gap": gap.mean()}
        summary["ess_pooled"] = np.median(az.ess(labelled(logits[..., matters]), method="bulk")["logit"].values)
    return summary
