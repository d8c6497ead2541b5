"""The PyMC distributions, and the model that is composed of them."""

from importlib import import_module

from lady_pymc.model.build import build_model
from lady_pymc.model.graph.latent_space import LatentSpaceBernoulli
from lady_pymc.model.graph.paths import NestedGP, RandomWalk, Reverting
from lady_pymc.model.graph.variance import ReversionRate, Variance
from lady_pymc.model.priors import Priors

__all__ = [
    "LatentSpaceBernoulli",
    "NestedGP",
    "Priors",
    "RandomWalk",
    "ReversionRate",
    "Reverting",
    "Variance",
    "build_model",
]

# However these names are reached, the steps must register, or `pm.sample` would silently run NUTS.
import_module("lady_pymc.steps")
