"""All that defines a model but its data, in a form that results carry."""

from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields

import numpy as np
import xarray as xr

from lady_pymc._util.encoding import decode_json, encode_json
from lady_pymc.model.clock import Clock
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.learned.choice import from_json, to_json
from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.names import COVARIATE
from lady_pymc.model.priors import Priors
from lady_pymc.model.processes import Process
from lady_pymc.model.terms import TERMS, Term
from lady_pymc.network.cells import Cells


@dataclass(frozen=True)
class Settings:
    """The checked options of `build_model`.

    A field with a default is stored only where it differs from it. So a model that does not use it keeps
    its bytes, by which a checkpoint knows it.
    """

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
    #: The terms that were asked for by name.
    switches: tuple[str, ...] = ()
    isotropic: bool = False
    tempo: bool = False
    layered: bool = False

    @property
    def roles(self) -> tuple[str, ...]:
        return Cells.of(0, self.directed).roles

    def terms(self) -> list[Term]:
        return [term for term in TERMS.values() if term.is_on(self)]

    def processes(self) -> dict[str, Process]:
        """The model's processes by name. Their order decides which of a seed's numbers each one gets."""
        found = [process for term in self.terms() for process in term.processes(self)]
        found.sort(key=lambda process: (COVARIATE in process.dims, process.name.startswith("receiver_")))
        return {process.name: process for process in found}

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Numeric arrays for `constant_data`; the options are JSON, as UTF-8 bytes."""
        kept = (f.name for f in fields(self) if f.default is MISSING or getattr(self, f.name) != f.default)
        options = {name: getattr(self, name) for name in kept if name != "covariates"}
        options["priors"], options["clock"] = asdict(self.priors), asdict(self.clock)
        for name in ("tempo", "baseline_tempo"):
            if not self.tempo and getattr(self.priors, name) == getattr(Priors, name):
                del options["priors"][name]
        options["likelihood"] = to_json(self.likelihood)
        return {"settings": encode_json(options, sort_keys=True, dtype=np.uint8), **self.covariates.to_arrays()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray] | xr.Dataset) -> "Settings":
        options = decode_json(arrays["settings"])
        options["priors"], options["clock"] = Priors(**options["priors"]), Clock(**options["clock"])
        options["likelihood"] = from_json(options["likelihood"])
        options["switches"] = tuple(options.get("switches", ()))
        if unknown := set(options["switches"]) - set(TERMS):
            raise ValueError(f"This result has the term {min(unknown)!r}. Import the code that registers it.")
        return cls(**options, covariates=Covariates.from_arrays(arrays))
