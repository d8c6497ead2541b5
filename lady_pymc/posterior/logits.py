"""The two ways from draws to logits: summing the terms that a result holds, or evaluating a model's graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from lady_pymc._util.memory import pieces
from lady_pymc.kernels.products import add_products
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork
from lady_pymc.posterior.layout import DyadLayout

# Read at once, so that a store which is chunked by draw is read a few times and not once for each window.
# Reordering a slab takes as much again.
SLAB_BYTES = 2**26

Dyads = slice | np.ndarray


def by_sample(variable: xr.Variable, *dims: str) -> np.ndarray:
    """The values of a variable, which may be lazy, as a contiguous (*dims, sample)."""
    values = variable.compute().transpose(*dims, "chain", "draw").values
    return np.ascontiguousarray(values).reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])


class _Slabs:
    """The arrays of one window, from a slab of consecutive windows that is read on demand."""

    def __init__(self, read: Callable[[slice], dict[str, np.ndarray]], window_bytes: int) -> None:
        self._read = read
        self._size = max(SLAB_BYTES // max(window_bytes, 1), 1)
        self._start = -1
        self._slab: dict[str, np.ndarray] = {}

    def __getitem__(self, window: int) -> dict[str, np.ndarray]:
        start = window - window % self._size
        if start != self._start:
            self._slab, self._start = {}, -1  # free the last slab before the next is read
            self._slab, self._start = self._read(slice(start, start + self._size)), start
        return {name: values[window - start] for name, values in self._slab.items()}


class TermsLogit:
    """The logit of `build_model`'s graph, summed from the terms in the result."""

    def __init__(self, posterior: xr.Dataset, constant: xr.Dataset, settings: Settings, net: DynamicNetwork):
        self._layout = DyadLayout(net.n_actors, net.directed)
        self._receiver = "receiver_" if net.directed else ""
        self._dims: dict[str, tuple[str, ...]] = {"baseline": ()}
        for side in {"", self._receiver}:
            if settings.n_dims:
                self._dims[f"{side}position"] = ("actor", "dim")
            if settings.sociality:
                self._dims[f"{side}sociality"] = ("actor",)
        if settings.covariates.names:
            self._dims["coefficient"] = ("covariate",)
        if "history_effect" in posterior:
            self._dims["history_effect"] = ("dyad",)
        if missing := sorted(set(self._dims) - set(posterior.data_vars)):
            raise ValueError(
                f"The posterior lacks {', '.join(missing)}, which the logit needs. Sample without leaving "
                "them out of `var_names`; for a graph that was changed (pm.do), pass it as `model=`."
            )
        whole = {"actor": net.n_actors, "dim": settings.n_dims, "dyad": net.n_dyads}
        cut = any(
            posterior.sizes.get(dim) != whole[dim] for dims in self._dims.values() for dim in whole if dim in dims
        )
        reordered = "actor" in posterior.indexes and list(map(str, posterior.indexes["actor"])) != list(
            map(str, net.actors)
        )
        if cut or reordered or "time" not in posterior.indexes:
            raise ValueError(
                "A part of the posterior's actors, dimensions or times was selected. Pass the whole result, "
                "and select with the call's own arguments."
            )
        self._posterior = posterior
        self._covariates = constant["covariates"].variable if "coefficient" in self._dims else None
        if self._covariates is not None and self._covariates.sizes["time"] != posterior.sizes["time"]:
            raise ValueError("The posterior and its covariates cover different times. Pass the whole result.")
        values = sum(posterior[name].size for name in self._dims)
        values += 0 if self._covariates is None else self._covariates.size
        self._slabs = _Slabs(self._read, 8 * values // max(posterior.sizes["time"], 1))

    def _read(self, windows: slice) -> dict[str, np.ndarray]:
        count = len(range(*windows.indices(self._posterior.sizes["time"])))
        slab = {}
        for name, dims in self._dims.items():
            variable = self._posterior[name].variable
            if "time" in variable.dims:
                slab[name] = by_sample(variable.isel(time=windows), "time", *dims).astype(float, copy=False)
            else:
                values = by_sample(variable, *dims)
                slab[name] = np.broadcast_to(values, (count, *values.shape))
        if self._covariates is not None:
            slab["covariates"] = self._covariates.isel(time=windows).transpose("time", "dyad", "covariate").values
        return slab

    def logit(self, window: int, dyads: Dyads, samples: slice) -> np.ndarray:
        terms = self._slabs[window]
        first, second = self._layout.pairs(dyads)
        logit = np.repeat(terms["baseline"][None, samples], len(first), axis=0)
        if "position" in terms:
            sender, receiver = (
                np.ascontiguousarray(terms[name][..., samples]) for name in ("position", f"{self._receiver}position")
            )
            add_products(logit, sender, receiver, first, second)
        if "sociality" in terms:
            logit += terms["sociality"][first, samples]
            logit += terms[f"{self._receiver}sociality"][second, samples]
        if "coefficient" in terms:
            logit += terms["covariates"][dyads] @ terms["coefficient"][:, samples]
        if "history_effect" in terms:
            logit += terms["history_effect"][dyads, samples]
        return logit


class GraphLogit:
    """The logit of any model, by evaluating its graph at each draw."""

    def __init__(self, posterior: xr.Dataset, model: Any, logit: Callable, net: DynamicNetwork) -> None:
        self._names = [variable.name for variable in model.free_RVs]
        if missing := [name for name in self._names if name not in posterior]:
            raise ValueError(
                f"The posterior lacks {', '.join(missing)}, which `model` has. Pass the model that was "
                "sampled, and leave no free variable out of `var_names`."
            )
        self._posterior, self._logit, self._net = posterior, logit, net
        self._shape = posterior.sizes["chain"], posterior.sizes["draw"]
        # Each slab costs a pass over all draws, so these are four times as large: a value counts as 2 bytes, not 8.
        self._slabs = _Slabs(self._read, 2 * net.n_dyads * self._shape[0] * self._shape[1])

    def _read(self, windows: slice) -> dict[str, np.ndarray]:
        count = len(range(*windows.indices(self._net.n_times)))
        n_chains, n_draws = self._shape
        slab = np.empty((count, n_chains, n_draws, self._net.n_dyads))
        variables = {name: self._posterior[name].variable for name in self._names}
        draw_bytes = sum(variable.nbytes for variable in variables.values()) // (n_chains * n_draws)
        for chain in range(n_chains):
            for batch in pieces(n_draws, SLAB_BYTES // max(draw_bytes, 1)):
                values = {name: v.isel(chain=chain, draw=batch).values for name, v in variables.items()}
                for k in range(batch.stop - batch.start):
                    point = {name: value[k] for name, value in values.items()}
                    slab[:, chain, batch.start + k] = self._logit(point)[windows]
        return {"logit": slab.reshape(count, n_chains * n_draws, -1)}

    def logit(self, window: int, dyads: Dyads, samples: slice) -> np.ndarray:
        return self._slabs[window]["logit"][samples, dyads].T.copy()
