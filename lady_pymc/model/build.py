"""The LADY model as a PyMC graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from lady_pymc._util.memory import require_memory
from lady_pymc.model.graph.edges import declare_edges, declare_network
from lady_pymc.model.graph.paths import Start, declare
from lady_pymc.model.graph.variance import ReversionRate, Variance
from lady_pymc.model.locking import one_at_a_time
from lady_pymc.model.names import ACTOR, COVARIATE, DIM, DYAD, TIME, time_coordinate
from lady_pymc.model.options import resolve
from lady_pymc.model.priors import Priors
from lady_pymc.model.settings import Process, Settings
from lady_pymc.network import DynamicNetwork


def build_model(
    net: DynamicNetwork,
    n_dims: int | None = None,
    priors: Priors | None = None,
    time_unit: Any = None,
    max_step: float | None = 3,
    *,
    dynamics: str | None = None,
    sociality: bool | None = None,
    covariates: Any = None,
    varying_coefficients: bool | None = None,
    pooled: bool | None = None,
    shrinkage: bool | None = None,
    likelihood: str | None = None,
    slots: int | None = None,
    dispersion: float | None = None,
    preset: str | None = None,
) -> pm.Model:
    """Declare the model of a network. With no options it is the paper's, and `pm.sample()` samples it.

    Args:
        net: The observed network.
        n_dims: Dimensions of the latent positions: 2 unless a preset says otherwise, and 0 for none.
        priors: The priors, if not the default `Priors()`.
        time_unit: One unit of model time: a number, or a duration for dates. By default the median step
            is 15/49, as in the paper.
        max_step: A gap counts as at most this many median steps. None lifts the cap.
        dynamics: How paths move: "nested" (the default), "reverting" or "random_walk".
        sociality: Add a path for each actor to the logits of all its dyads.
        covariates: Terms of the logit, with a coefficient each.
        varying_coefficients: Let the coefficients follow random walks.
        pooled: Let the actors share their variances.
        shrinkage: Shrink later dimensions harder, and learn each one's initial variance. Implies `pooled`.
        likelihood: "bernoulli" (the default), or for counts "binomial" or "negative_binomial".
        slots: The binomial's number of trials, if the reader could not tell.
        dispersion: The negative binomial's size, which is not learned; 1 by default.
        preset: "forecast" fills in the options that are left out with those that forecast best.
    """
    return compose(net, resolve(**locals()))


@one_at_a_time
def compose(
    net: DynamicNetwork,
    settings: Settings,
    *,
    first: int = 0,
    starts: Mapping[str, Start] | None = None,
    held: Mapping[str, Any] | None = None,
    priors: Mapping[str, tuple[Any, Any]] | None = None,
) -> pm.Model:
    """The graph of the windows from `first` on. The earlier ones only feed the history terms.

    `starts` replaces, by process, the distribution of the state at window `first` (see `declare`).
    By variable name, `held` fixes variances and rates, and `priors` replaces their two parameters.
    """
    modelled = net.isel(time=slice(first, None)) if first else net
    names = settings.covariates.names
    require_memory(
        modelled.n_times * net.n_dyads * (1 + 24 * len(names) + 12 * net.counts) + 64 * net.n_dyads,
        f"A model of {net.n_actors} actors over {modelled.n_times} windows",
        "Use a wider window, drop_empty=True, or fewer actors or covariates.",
    )
    coords = {TIME: time_coordinate(modelled.times), ACTOR: net.actors, DIM: range(settings.n_dims), COVARIATE: names}
    steps = settings.clock.steps(modelled.times)
    # It has no parent, so that a fit or an update inside someone's `with model:` adds nothing to theirs.
    with pm.Model(coords={dim: labels for dim, labels in coords.items() if len(labels)}, model=None) as model:
        model.add_coord(DYAD, length=net.n_dyads)
        pm.Data("model_time", np.concatenate([[0], np.cumsum(steps)]), dims=TIME)
        declare_network(net)
        for name, array in settings.to_arrays().items():
            pm.Data(name, array)
        scales = _Scales(settings, held or {}, priors or {})
        terms = {
            name: _path(process, steps, scales, (starts or {}).get(name))
            for name, process in settings.processes().items()
        }
        if names:
            design = settings.covariates.design(net, slice(first, None))
            terms["covariates"] = pm.Data("covariates", design, dims=(TIME, DYAD, COVARIATE))
        declare_edges("edges", terms, settings.likelihood, modelled, (TIME, DYAD))
    return model


class _Scales:
    """Declares the variances and rates of processes."""

    def __init__(self, settings: Settings, held: Mapping[str, Any], priors: Mapping[str, tuple[Any, Any]]) -> None:
        self.settings, self._held, self._priors = settings, held, priors

    def _declare(self, kind: Any, process: Process, name: str, dims: tuple[str, ...]) -> Any:
        if name in self._held:
            return np.asarray(self._held[name], dtype=float)
        return kind(name, *self._priors.get(name, self.settings.prior_of(process, name)), dims=dims or None)

    def variance(self, process: Process, noise: str, dims: tuple[str, ...]) -> Any:
        return self._declare(Variance, process, f"{process.name}_{noise}_variance", dims)

    def initial_variance(self, process: Process) -> Any:
        if process.dims == (ACTOR,) or (self.settings.shrinkage and DIM in process.dims):
            return self.variance(process, "start", process.dims[1:])
        priors = self.settings.priors
        return priors.coefficient_variance if COVARIATE in process.dims else priors.initial_variance

    def rate(self, process: Process) -> Any:
        return self._declare(ReversionRate, process, process.rate, ()) if process.rate else 1.0


def _path(process: Process, steps: np.ndarray, scales: _Scales, start: Start | None) -> Any:
    noises, dims = process.dynamics.noises, (TIME, *process.dims)
    path = declare(
        process.name,
        process.dynamics,
        steps,
        [scales.variance(process, noise, process.variance_dims) if noise else 0.0 for noise in noises],
        rate=scales.rate(process),
        initial_variance=scales.initial_variance(process) if start is None else 1.0,
        start=start,
        dims=dims,
    )
    if any(noises):
        return pm.Deterministic(process.name, path, dims=dims)
    pm.Deterministic(process.name, path[0], dims=process.dims)
    return path
