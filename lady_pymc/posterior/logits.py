"""The two ways from draws to logits: summing the terms that a result holds, or evaluating a model's graph."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import pymc as pm
import xarray as xr

from lady_pymc._util.memory import pieces
from lady_pymc.model.dynamics import Array
from lady_pymc.model.graph.evaluation import OfDraw
from lady_pymc.model.settings import Settings
from lady_pymc.model.terms import forms_of
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import Selection

# Read at once, so that a store which is chunked by draw is read a few times and not once for each window.
# Reordering a slab takes as much again.
SLAB_BYTES = 2**26


class Rows(Protocol):
    """(dyad, covariate) values: an array, or something that works out those that are asked for."""

    def __getitem__(self, cells: Selection, /) -> np.ndarray: ...


class Asked:
    """Covariates that are worked out for the cells that are asked for. The last are kept, since a call is costly."""

    def __init__(self, values: Callable[[np.ndarray], np.ndarray], n_cells: int) -> None:
        self._values, self._n_cells = values, n_cells
        self._held, self._rows = np.empty(0, np.int64), np.empty((0, 0))

    def __getitem__(self, cells: Selection) -> np.ndarray:
        cells = np.arange(*cells.indices(self._n_cells)) if isinstance(cells, slice) else cells
        places = self._held.searchsorted(cells)
        if not (len(self._held) and np.array_equal(self._held.take(places, mode="clip"), cells)):
            self._held, places = np.unique(cells, return_inverse=True)
            self._rows = np.ascontiguousarray(self._values(self._held))
        return self._rows.take(places, axis=0)


#: From a window of the posterior to its covariates.
Design = Callable[[int], Rows]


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

    def __init__(self, posterior: xr.Dataset, settings: Settings, net: DynamicNetwork, design: Design | None):
        self._dims = {name: process.dims for name, process in settings.processes().items()}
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
        if net.cells.layers and list(posterior.indexes.get("layer", ())) != list(net.cells.layers):
            raise ValueError("The posterior's layers were selected. Pass the whole result, and select with layer=.")
        reordered = "actor" in posterior.indexes and list(map(str, posterior.indexes["actor"])) != list(
            map(str, net.actors)
        )
        if cut or reordered or "time" not in posterior.indexes:
            raise ValueError(
                "A part of the posterior's actors, dimensions or times was selected. Pass the whole result, "
                "and select with the call's own arguments."
            )
        self._posterior, self._cells, self._design = posterior, net.cells, design
        self._forms = forms_of([*self._dims, *["covariates"] * bool(design)], net.cells)
        values = sum(posterior[name].size for name in self._dims) // max(posterior.sizes["time"], 1)
        self._slabs = _Slabs(self._read, 8 * values)

    def _read(self, windows: slice) -> dict[str, np.ndarray]:
        numbers = range(*windows.indices(self._posterior.sizes["time"]))
        slab = {}
        for name, dims in self._dims.items():
            variable = self._posterior[name].variable
            if "time" in variable.dims:
                slab[name] = by_sample(variable.isel(time=windows), "time", *dims).astype(float, copy=False)
            else:
                values = by_sample(variable, *dims)
                slab[name] = np.broadcast_to(values, (len(numbers), *values.shape))
        return slab

    def logit(self, window: int, dyads: Selection, samples: slice) -> np.ndarray:
        terms: dict[str, Array] = {name: values[..., samples] for name, values in self._slabs[window].items()}
        terms |= {"covariates": self._design(window)} if self._design else {}
        pairs = self._cells.places(dyads)
        logit = np.zeros((len(pairs[0]), terms["baseline"].shape[-1]))
        for form in self._forms:
            form.add(logit, form.select(terms, dyads), pairs)
        return logit


class GraphLogit:
    """The logit of any model, by evaluating its graph at each draw."""

    def __init__(self, posterior: xr.Dataset, model: pm.Model, logit: OfDraw, net: DynamicNetwork) -> None:
        self._names = [str(variable.name) for variable in dict.fromkeys([*model.free_RVs, *logit.free])]
        if missing := [name for name in self._names if name not in posterior]:
            raise ValueError(
                f"The posterior lacks {', '.join(missing)}, which `model` has. Pass the model that was "
                "sampled, and leave no free variable out of `var_names`."
            )
        for dim in {str(dim) for rv in logit.free for dim in posterior[rv.name].dims} & set(posterior.indexes):
            have, wanted = list(posterior.indexes[dim]), list(model.coords.get(dim) or ())
            if have != wanted and set(have) <= set(wanted):
                raise ValueError(
                    f"The posterior's {dim!r} was selected or reordered. Pass the whole result, "
                    "and select with the call's own arguments."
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

    def logit(self, window: int, dyads: Selection, samples: slice) -> np.ndarray:
        return self._slabs[window]["logit"][samples, dyads].T.copy()
