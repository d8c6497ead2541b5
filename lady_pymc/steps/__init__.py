"""The step methods. Importing this folder registers them with PyMC."""

from pymc.step_methods import STEP_METHODS

from lady_pymc.steps.learned.step import TieParameters
from lady_pymc.steps.states import PolyaGammaFFBS
from lady_pymc.steps.variances import ConjugateVariance

__all__ = ["ConjugateVariance", "PolyaGammaFFBS", "TieParameters"]

STEP_METHODS.extend([PolyaGammaFFBS, ConjugateVariance, TieParameters])
