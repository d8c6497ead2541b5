"""Whether a result's chains have converged."""

from lady_pymc.posterior.diagnosis.quantities import diagnose
from lady_pymc.posterior.diagnosis.verdict import Diagnosis

__all__ = ["Diagnosis", "diagnose"]
