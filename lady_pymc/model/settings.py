"""All that defines a model but its data, in a form that results carry."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lady_pymc._util.encoding import decode_json
from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.dynamics import DYNAMICS, Dynamics
from lady_pymc.model.likelihoods import LIKELIHOODS, Likelihood
from lady_pymc.model.names import ACTOR, COVARIATE, DIM
from lady_pymc.model.priors import Priors

SHRINKAGE = 0.5  # with shrinkage, the prior scale of each dimension's variances over that of the one before


@dataclass(frozen=True)
class Process:
    """One family of trajectories in a model, and the names of its variables."""

    name: str
    dynamics: Dynamics
    #: The dimensions that index trajectories.
    dims: tuple[str, ...]
    #: The dimensions of its variances: fewer than `dims` where they are pooled.
    variance_dims: tuple[str, ...]

    @property
    def state(self) -> str:
        return f"{self.name}_state"

    @property
    def variances(self) -> tuple[str | None, ...]:
        """The variance of each component, None where it has no noise."""
        return tuple(noise and f"{self.name}_{noise}_variance" for noise in self.dynamics.noises)

    @property
    def rate(self) -> str | None:
        return f"{self.name}_rate" if self.dynamics.has_rate else None


@dataclass(frozen=True)
class Settings:
    """The checked options of `build_model`."""

    n_dims: int
    priors: Priors
    clock: Clock
    dynamics: str
    sociality: bool
    covariates: Covariates
    pooled: bool
    shrinkage: bool
    likelihood: Likelihood
    directed: bool

    def processes(self) -> dict[str, Process]:
        """The model's processes by name."""
        dynamics = DYNAMICS[self.dynamics]
        own = () if self.pooled else (ACTOR,)
        found = [Process("baseline", dynamics, (), ())]
        for role in ("", "receiver_") if self.directed else ("",):
            if self.n_dims:
                found.append(Process(f"{role}position", dynamics, (ACTOR, DIM), (*own, DIM)))
            if self.sociality:
                found.append(Process(f"{role}sociality", dynamics, (ACTOR,), own))
        if self.covariates.names:
            moves = DYNAMICS["random_walk" if self.covariates.varying else "constant"]
            found.append(Process("coefficient", moves, (COVARIATE,), (COVARIATE,)))
        return {process.name: process for process in found}

    def prior_of(self, process: Process, name: str) -> tuple[Any, Any]:
        """The two parameters of the prior on one of a process's variances, or on its rate."""
        if name == process.rate:
            return self.priors.rate
        shape, scale = getattr(self.priors, name.removeprefix("receiver_").removesuffix("_variance"))
        return shape, scale * SHRINKAGE ** np.arange(self.n_dims) if self.shrinkage and DIM in process.dims else scale

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Numeric arrays for `constant_data`; the options are JSON, as UTF-8 bytes."""
        options = {name: value for name, value in vars(self).items() if name != "covariates"}
        options["priors"], options["clock"] = asdict(self.priors), asdict(self.clock)
        options["likelihood"] = {"name": self.likelihood.name, "size": self.likelihood.size}
        text = json.dumps(options, sort_keys=True)
        return {"settings": np.frombuffer(text.encode(), dtype=np.uint8), **self.covariates.to_arrays()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[Any, Any]) -> "Settings":
        options = decode_json(arrays["settings"])
        options["priors"], options["clock"] = Priors(**options["priors"]), Clock(**options["clock"])
        options["likelihood"] = LIKELIHOODS[options["likelihood"]["name"]](options["likelihood"]["size"])
        return cls(**options, covariates=Covariates.from_arrays(arrays))
