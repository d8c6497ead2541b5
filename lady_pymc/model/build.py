"""The LADY model as a PyMC graph."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Unpack

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from lady_pymc._util.signatures import with_options_shown
from lady_pymc._util.types import Duration
from lady_pymc.model.clock import MAX_STEP
from lady_pymc.model.covariates.design import MOST_VALUES
from lady_pymc.model.graph.edges import declare_edges, declare_network
from lady_pymc.model.graph.parameters import declare_parameters
from lady_pymc.model.graph.paths import Start, declare
from lady_pymc.model.graph.variance import ReversionRate, Variance
from lady_pymc.model.graph.windows import Design
from lady_pymc.model.locking import one_at_a_time
from lady_pymc.model.names import ACTOR, COVARIATE, DIM, DYAD, LAYER, TIME, time_coordinate
from lady_pymc.model.options import Structure, resolve
from lady_pymc.model.priors import Priors
from lady_pymc.model.processes import Prior, Process, Scale
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork

IDLE_SHAPE = 100.0


@with_options_shown()
def build_model(
    net: DynamicNetwork,
    n_dims: int | None = None,
    priors: Priors | None = None,
    time_unit: Duration | None = None,
    max_step: float | None = MAX_STEP,
    **options: Unpack[Structure],
) -> pm.Model:
    """Declare the model of a network. With no options it is the paper's, and `pm.sample()` samples it.

    Args:
        net: The observed network.
        n_dims: Dimensions of the latent positions: 2 unless a preset says otherwise, and 0 for none.
        priors: The priors, if not the default `Priors()`.
        time_unit: One unit of model time: a number, or a duration for dates. By default the median step
            is 15/49, as in the paper.
        max_step: A gap counts as at most this many median steps. None lifts the cap.

    Keyword Args:
        dynamics: How paths move: "nested" (the default), "reverting" or "random_walk".
        sociality: Add a path for each actor to the logits of all its dyads.
        covariates: Terms of the logit, with a coefficient each.
        varying_coefficients: Let the coefficients follow random walks.
        pooled: Let the actors share their variances.
        shrinkage: Shrink later dimensions harder, and learn each one's initial variance. Implies `pooled`.
        isotropic: Give all dimensions one variance, and learn one initial variance. Implies `pooled`.
        tempo: Learn a factor on the variance of the step into each window, which all actors share.
        likelihood: "bernoulli" (the default), or for counts "hurdle", "binomial" or "negative_binomial".
        slots: The most contacts that a pair can have in a window, if the reader could not tell.
        dispersion: The negative binomial's size, or "learned". By default it is 1, but the adaptive preset learns it.
        reciprocity: Let directed yes-or-no ties be returned within their window. The adaptive preset does so.
        preset: Fills in the options that are left out: "adaptive" with those that describe a network's changes best,
            and "forecast" with those that forecast best. "forecast-0.1" is that preset as release 0.1 had it.

    Examples:
        >>> model = lady.build_model(net, n_dims=3, sociality=True)
        >>> [path.name for path in model.deterministics]
        ['baseline', 'position', 'sociality']
    """
    return Specification(
        net, resolve(net, n_dims, priors=priors, time_unit=time_unit, max_step=max_step, **options)
    ).graph


@dataclass(frozen=True, eq=False)
class Specification:
    """The model of the windows from `first` on, as an engine takes it. Earlier ones only feed the history terms."""

    net: DynamicNetwork
    settings: Settings
    first: int = 0
    #: By process, the distribution of the state at window `first`, in place of the prior's (see `declare`).
    starts: Mapping[str, Start] = field(default_factory=dict)
    #: By name, the values of variances and rates that are not to be learned.
    held: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: By name, the priors of variances and rates, in place of those in the settings.
    priors: Mapping[str, Prior] = field(default_factory=dict)
    #: Whether `n_dims` is a generous guess for an isotropic model, which an engine may lower.
    has_spare_dims: bool = False

    @cached_property
    def modelled(self) -> DynamicNetwork:
        return self.net.isel(time=slice(self.first, None)) if self.first else self.net

    @cached_property
    @one_at_a_time
    def graph(self) -> pm.Model:
        net, settings, names = self.net, self.settings, self.settings.covariates.names
        modelled = self.modelled
        stored = modelled.n_times * net.n_dyads * len(names) <= MOST_VALUES
        coords = {
            TIME: time_coordinate(modelled.times),
            ACTOR: net.actors,
            DIM: range(settings.n_dims),
            COVARIATE: names,
            LAYER: net.cells.layers,
        }
        steps = settings.clock.steps(modelled.times)
        # It has no parent, so that a fit or an update inside someone's `with model:` adds nothing to theirs.
        with pm.Model(coords={dim: labels for dim, labels in coords.items() if len(labels)}, model=None) as model:
            model.add_coord(DYAD, length=net.n_dyads)
            pm.Data("model_time", np.concatenate([[0], np.cumsum(steps)]), dims=TIME)
            declare_network(net)
            for name, array in settings.to_arrays().items():
                pm.Data(name, array)
            terms = {name: self._path(process, steps) for name, process in settings.processes().items()}
            if names and stored:
                design = settings.covariates.design(net, slice(self.first, None))
                terms["covariates"] = pm.Data("covariates", design, dims=(TIME, DYAD, COVARIATE))
            elif names:
                terms["covariates"] = Design(settings.covariates, net, self.first).variable()
            own = declare_parameters(settings.likelihood, net, self.first, self._scale)
            declare_edges("edges", terms, settings.likelihood, modelled, (TIME, DYAD), own)
        return model

    def _path(self, process: Process, steps: np.ndarray) -> TensorVariable:
        start, dims = self.starts.get(process.name), (TIME, *process.dims)
        path = declare(
            process.name,
            process.dynamics,
            steps,
            [self._scale(Variance, variance or 0.0) for variance in process.variances],
            rate=self._scale(ReversionRate, process.rate or 1.0),
            tempo=_tempo(process.tempo, steps) if process.tempo else None,
            initial_variance=self._scale(Variance, process.start if start is None else 1.0),
            start=start,
            dims=dims,
        )
        if any(process.variances):
            return pm.Deterministic(process.name, path, dims=dims)
        pm.Deterministic(process.name, path[0], dims=process.dims)
        return path

    def _scale(self, kind: type[pm.Distribution], scale: Scale | float) -> TensorVariable | np.ndarray | float:
        if not isinstance(scale, Scale):
            return scale
        if scale.name in self.held:
            return np.asarray(self.held[scale.name], dtype=float)
        return kind(scale.name, *self.priors.get(scale.name, scale.prior), dims=scale.dims or None)


def _tempo(scale: Scale, steps: np.ndarray) -> TensorVariable:
    """No step leads into the first window, or into one that repeats a time. There a narrow prior keeps it near 1."""
    if scale.name in (declared := pm.modelcontext(None).named_vars):  # by a process that shares it
        return declared[scale.name]
    has_step = np.concatenate([[False], steps > 0])
    return Variance(scale.name, *(np.where(has_step, value, IDLE_SHAPE) for value in scale.prior), dims=scale.dims)
