"""From the options that a user gives to checked `Settings`."""

from typing import Any

from lady_pymc._util.arguments import check_choice, whole_number
from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.likelihoods import LIKELIHOODS, choose_likelihood
from lady_pymc.model.presets import preset_options
from lady_pymc.model.priors import Priors
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork

DYNAMICS_CHOICES = ("nested", "reverting", "random_walk")


def resolve(net: DynamicNetwork, n_dims: int | None = None, *, preset: str | None = None, **options: Any) -> Settings:
    """Check a network and the options of `build_model`. The preset fills in those that are None."""
    if not isinstance(net, DynamicNetwork):
        raise TypeError(
            f"Expected a DynamicNetwork, got {type(net).__name__}. Make one with lady.DynamicNetwork(adjacency) "
            "or lady.read_contacts(log)."
        )
    if net.n_edges == 0:
        raise ValueError("The network is empty: it has no edges to learn from. Check the window, start and end.")
    given = {name: value for name, value in options.items() if value is not None or name == "max_step"}
    filled = {"n_dims": 2} if preset is None else {"n_dims": 2, **preset_options(preset, net)}
    return _settings(net, **{**filled, **given, **({} if n_dims is None else {"n_dims": n_dims})})


def _settings(
    net: DynamicNetwork,
    n_dims: int,
    priors: Priors | None = None,
    time_unit: Any = None,
    max_step: float | None = 3,
    dynamics: str = "nested",
    sociality: bool = False,
    covariates: Any = None,
    varying_coefficients: bool = False,
    pooled: bool | None = None,
    shrinkage: bool = False,
    likelihood: str = "bernoulli",
    slots: int | None = None,
    dispersion: float | None = None,
    **unknown: Any,
) -> Settings:
    if unknown:
        raise TypeError(f"Unknown option {', '.join(map(repr, unknown))}: see fit and build_model for the names.")
    n_dims = whole_number("n_dims", n_dims, 0)
    if n_dims >= net.n_actors:
        raise ValueError(
            f"n_dims={n_dims} needs more actors than dimensions, but the network has {net.n_actors}. Lower n_dims."
        )
    if not isinstance(priors, Priors | None):
        raise TypeError(f"priors must be a lady.Priors, got {type(priors).__name__}.")
    check_choice("dynamics", dynamics, DYNAMICS_CHOICES)
    if shrinkage and pooled is False:
        raise ValueError("shrinkage=True shrinks variances that the actors share, so pooled cannot be False.")
    if likelihood != "bernoulli" and likelihood in LIKELIHOODS and not net.counts:
        raise ValueError(f"likelihood={likelihood!r} models counts: read or make the network with counts=True.")
    if likelihood == "binomial" and slots is None:
        slots = net.slots
    return Settings(
        n_dims=n_dims,
        priors=priors or Priors(),
        clock=Clock.for_times(net.times, time_unit, max_step),
        dynamics=dynamics,
        sociality=bool(sociality),
        covariates=Covariates.resolve(covariates, net, varying=varying_coefficients),
        pooled=bool(pooled or shrinkage),
        shrinkage=bool(shrinkage),
        likelihood=choose_likelihood(likelihood, slots, dispersion),
        directed=net.directed,
    )
