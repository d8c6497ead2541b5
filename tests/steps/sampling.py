"""Short ways to call PyMC."""

import pymc as pm
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.step_methods.compound import CompoundStep, flatten_steps


def sample(model, draws=10, **options):
    defaults = {"tune": 10, "chains": 1, "cores": 1, "random_seed": 0}
    return pm.sample(draws, model=model, progressbar=False, compute_convergence_checks=False, **defaults | options)


def assigned(model):
    """The kind of step that a bare `pm.sample(model=model)` gives each variable."""
    steps = instantiate_steppers(model, *assign_step_methods(model, None))
    steps = flatten_steps(CompoundStep(steps) if isinstance(steps, list) else steps)
    return {model.values_to_rvs[value].name: type(step) for step in steps for value in step.vars}
