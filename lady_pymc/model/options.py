"""The options of a model, and the way from those that a user gives to checked `Settings`."""

from typing import Literal, TypedDict, Unpack

from lady_pymc._util.arguments import check_choice, whole_number
from lady_pymc._util.types import Duration
from lady_pymc.model.clock import MAX_STEP, Clock
from lady_pymc.model.covariates import Covariates, CovariateTerms
from lady_pymc.model.dynamics import DYNAMICS
from lady_pymc.model.learned.choice import likelihood_of
from lady_pymc.model.presets import preset_options
from lady_pymc.model.priors import Priors
from lady_pymc.model.settings import Settings
from lady_pymc.model.terms import TERMS, Term
from lady_pymc.network import DynamicNetwork


class Structure(TypedDict, total=False):
    """The options that only go by keyword. None leaves one to the preset, or else to the paper's model."""

    preset: Literal["adaptive", "forecast", "forecast-0.1"] | None
    dynamics: str | None
    sociality: bool | None
    covariates: CovariateTerms | None
    varying_coefficients: bool | None
    pooled: bool | None
    shrinkage: bool | None
    isotropic: bool | None
    tempo: bool | None
    likelihood: Literal["bernoulli", "binomial", "negative_binomial", "hurdle"] | None
    slots: int | None
    dispersion: float | Literal["learned"] | None
    reciprocity: bool | None


class ModelOptions(Structure, total=False):
    """All options but `n_dims`. `build_model` describes them."""

    priors: Priors | None
    time_unit: Duration | None
    max_step: float | None


def resolve(net: DynamicNetwork, n_dims: int | None = None, **options: Unpack[ModelOptions]) -> Settings:
    """Check a network and the options of `build_model`. The preset fills in those that are None."""
    if not isinstance(net, DynamicNetwork):
        raise TypeError(
            f"Expected a DynamicNetwork, got {type(net).__name__}. Make one with lady.DynamicNetwork(adjacency) "
            "or lady.read_contacts(log)."
        )
    if net.n_edges == 0:
        raise ValueError("The network is empty: it has no edges to learn from. Check the window, start and end.")
    switches = [name for name, term in TERMS.items() if type(term).is_on is Term.is_on]
    if unknown := [name for name in options if name not in (*ModelOptions.__optional_keys__, *switches)]:
        raise TypeError(f"Unknown option {', '.join(map(repr, unknown))}: see fit and build_model for the names.")
    chosen = {} if (preset := options.get("preset")) is None else preset_options(preset, net)
    chosen |= {name: value for name, value in {"n_dims": n_dims, **options}.items() if value is not None}

    n_dims = whole_number("n_dims", chosen.get("n_dims", 2), 0)
    if n_dims >= net.n_actors:
        raise ValueError(
            f"n_dims={n_dims} needs more actors than dimensions, but the network has {net.n_actors}. Lower n_dims."
        )
    if not isinstance(priors := chosen.get("priors", Priors()), Priors):
        raise TypeError(f"priors must be a lady.Priors, got {type(priors).__name__}.")
    dynamics = chosen.get("dynamics", "nested")
    check_choice("dynamics", dynamics, [name for name, kind in DYNAMICS.items() if any(kind.noises)])
    shrinkage, isotropic, tempo = (bool(chosen.get(name)) for name in ("shrinkage", "isotropic", "tempo"))
    if shrinkage and isotropic:
        raise ValueError(
            "shrinkage=True tells the dimensions apart, and isotropic=True treats them alike. A preset may have set "
            "one of them: pass shrinkage=False or isotropic=False."
        )
    if (shrinkage or isotropic) and chosen.get("pooled") is False:
        option = "shrinkage" if shrinkage else "isotropic"
        raise ValueError(f"{option}=True needs variances that the actors share, so pooled cannot be False.")
    if tempo and not (n_dims or chosen.get("sociality")):
        raise ValueError("tempo=True scales the steps of the actors' paths, so it needs n_dims= or sociality=True.")
    return Settings(
        n_dims=n_dims,
        priors=priors,
        clock=Clock.for_times(net.times, chosen.get("time_unit"), options.get("max_step", MAX_STEP)),
        dynamics=dynamics,
        sociality=bool(chosen.get("sociality")),
        covariates=Covariates.resolve(chosen.get("covariates"), net, varying=bool(chosen.get("varying_coefficients"))),
        pooled=bool(chosen.get("pooled") or shrinkage or isotropic),
        shrinkage=shrinkage,
        likelihood=likelihood_of(net, chosen),
        directed=net.directed,
        switches=tuple(name for name in switches if chosen.get(name)),
        isotropic=isotropic,
        tempo=tempo,
        layered=bool(net.cells.layers),
    )
