"""Ways from a model to its draws. All that follows a fit reads the result, and does not know which engine ran."""

from lady_pymc.engines.mcmc.scheduling import sample_chains
from lady_pymc.engines.run import Engine, Interrupted, Run
from lady_pymc.engines.variational.engine import approximate

__all__ = ["ENGINES", "Interrupted", "Run"]

#: By the value of `method=`.
ENGINES: dict[str, Engine] = {"auto": sample_chains, "gibbs": sample_chains, "variational": approximate}
