"""The one place that turns a result into logits, in pieces of bounded size.

A piece is (dyad, sample), where the samples are the chains' draws laid end to end.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lady_pymc.compat import Result, groups
from lady_pymc.data import DynamicNetwork
from lady_pymc.kernels.products import add_products
from lady_pymc.model.names import time_coordinate
from lady_pymc.model.settings import Settings
from lady_pymc.posterior.layout import DyadLayout

BLOCK_VALUES = 2**17  # a piece and its temporaries stay in the processor's cache
SLAB_BYTES = (
    2**27
)  # read at once: a store that is chunked by draw is then read a few times, not once a window

ALL = slice(None)
Dyads = slice | np.ndarray


class Draws:
    """The draws of a fit, an update or a forecast, seen as logits of dyads.

    Windows are addressed by their position in `times`. Arrays of the result may be lazy: only a slab
    of windows is in memory at once. `model` is needed for a model written by hand, and when it is
    given the logit is that graph's own.
    """

    def __init__(self, idata: Result, model: Any = None) -> None:
        found = groups(idata)
        if "posterior" not in found:
            raise ValueError("This result has no `posterior` group. Pass the result of fit or pm.sample.")
        self.posterior = found["posterior"]
        if not (self.posterior.sizes.get("chain") and self.posterior.sizes.get("draw")):
            raise ValueError(
                "The posterior has no draws along `chain` and `draw`. Select them with lists or slices."
            )
        self.n_chains, self.n_draws = self.posterior.sizes["chain"], self.posterior.sizes["draw"]
        self.n_samples = self.n_chains * self.n_draws
        self.is_forecast = self.posterior.attrs.get("lady_kind") == "forecast"
        constant = found.get("constant_data", xr.Dataset())

        self._source: _Terms | _Graph
        if model is not None and not self.is_forecast:
            from lady_pymc.model.graph import evaluate_logit

            self.network, self.likelihood, logit = evaluate_logit(model)
            self.times = self.network.times
            self._windows = np.arange(self.network.n_times)
            self._source = _Graph(self.posterior, model, logit, self.network)
        elif "settings" in constant:
            settings = Settings.from_arrays(constant)
            self.network, self.likelihood = DynamicNetwork.from_arrays(constant), settings.likelihood
            self._source = _Terms(self.posterior, constant, settings, self.network)
            self.times = _in_zone(self.posterior.indexes["time"], self.network.times)
            self._windows = np.arange(0) if self.is_forecast else _locate(self.times, self.network.times)
        else:
            raise ValueError(
                "This result does not say which model made it, so a term of the logit could be missed. "
                "For a model written by hand, pass it as `model=`."
            )
        self.actors, self.n_times = self.network.actors, len(self.times)
        self.layout = DyadLayout(self.network.n_actors, self.network.directed)
        predictive = found.get("posterior_predictive", xr.Dataset())
        # The networks that a forecast's history terms were computed from: (chain, draw, time, dyad).
        self.simulated = predictive.get("edges") if "history_effect" in self.posterior else None

    def logit(self, window: int, dyads: Dyads = ALL, samples: slice = ALL) -> np.ndarray:
        """(dyad, sample) logits of one window. The caller bounds the size; see `blocks` and `batches`."""
        return self._source.logit(window, dyads, samples)

    def blocks(self, window: int, dyads: np.ndarray | None = None) -> Iterator[tuple[slice, np.ndarray]]:
        """A few dyads at a time with all samples: where they lie in `dyads` (default: all), and their logits."""
        count = self.layout.n_dyads if dyads is None else len(dyads)
        for block in pieces(count, BLOCK_VALUES // self.n_samples):
            yield block, self.logit(window, block if dyads is None else dyads[block])

    def batches(self, window: int) -> Iterator[tuple[slice, np.ndarray]]:
        """A few samples at a time with all dyads: which samples, and their logits."""
        for samples in pieces(self.n_samples, 2 * BLOCK_VALUES // self.layout.n_dyads):
            yield samples, self.logit(window, ALL, samples)

    def mean_probability(self, windows: Sequence[int] | np.ndarray | None = None) -> np.ndarray:
        """(time, dyad) posterior mean probability of at least one contact."""
        chosen = range(self.n_times) if windows is None else windows
        mean = np.empty((len(chosen), self.layout.n_dyads))
        for row, window in zip(mean, chosen, strict=True):
            for block, logit in self.blocks(window):
                row[block] = self.likelihood.contact_probability(logit).mean(axis=1)
        return mean

    def observed(self, window: int) -> tuple[np.ndarray | None, np.ndarray]:
        """A window's edges (None in a forecast) and which dyads count, both (dyad,)."""
        if self.is_forecast:
            return None, np.ones(self.layout.n_dyads, bool)
        start = self._windows[window]
        values, observed = self.network.dyad_values(time=slice(start, start + 1))
        return values[0], observed[0]

    def stored_edges(self, window: int, dyads: Dyads = ALL) -> np.ndarray | None:
        """(dyad, sample) edges that a forecast simulated as its own history, if it did."""
        if self.simulated is None:
            return None
        return _by_sample(self.simulated.variable.isel(time=window, dyad=dyads), "dyad")

    def sample_coords(self) -> dict[str, np.ndarray]:
        return {name: self.posterior[name].values for name in ("chain", "draw")}

    def unstack(self, values: np.ndarray) -> np.ndarray:
        """(..., sample) as (chain, draw, ...)."""
        return np.moveaxis(values, -1, 0).reshape(self.n_chains, self.n_draws, *values.shape[:-1])


def pieces(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` (and at least one) that cover `count` items."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def _by_sample(variable: xr.Variable, *dims: str) -> np.ndarray:
    values = variable.load().transpose(*dims, "chain", "draw").values
    return np.ascontiguousarray(values).reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])


def _in_zone(coordinate: pd.Index, like: pd.Index) -> pd.Index:
    zone = getattr(like, "tz", None)
    if zone is None:
        return coordinate
    dates = pd.DatetimeIndex(coordinate)
    return (dates.tz_localize("UTC") if dates.tz is None else dates).tz_convert(zone)


def _locate(times: pd.Index, seen: pd.Index) -> np.ndarray:
    """Which of the network's windows the posterior covers: the last ones, unless the user selected others."""
    wanted, known = np.asarray(time_coordinate(times)), np.asarray(time_coordinate(seen))
    last = np.arange(len(known))[-len(wanted) :]
    if np.array_equal(known[last], wanted):
        return last
    start, stop = np.searchsorted(known, wanted), np.searchsorted(known, wanted, side="right")
    if np.any(stop - start != 1):
        raise ValueError(
            "The posterior's times cannot be matched with the windows of its network. "
            "Pass the whole result, and select with `time=`."
        )
    return start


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


class _Terms:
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
            posterior.sizes.get(dim) != whole[dim]
            for dims in self._dims.values()
            for dim in whole
            if dim in dims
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
                slab[name] = _by_sample(variable.isel(time=windows), "time", *dims).astype(float, copy=False)
            else:
                values = _by_sample(variable.copy(deep=False), *dims)
                slab[name] = np.broadcast_to(values, (count, *values.shape))
        if self._covariates is not None:
            slab["covariates"] = (
                self._covariates.isel(time=windows).transpose("time", "dyad", "covariate").values
            )
        return slab

    def logit(self, window: int, dyads: Dyads, samples: slice) -> np.ndarray:
        terms = self._slabs[window]
        first, second = self._layout.pairs(dyads)
        logit = np.repeat(terms["baseline"][None, samples], len(first), axis=0)
        if "position" in terms:
            sender, receiver = (
                np.ascontiguousarray(terms[name][..., samples])
                for name in ("position", f"{self._receiver}position")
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


class _Graph:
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
        self._slabs = _Slabs(self._read, 4 * net.n_dyads * self._shape[0] * self._shape[1])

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
