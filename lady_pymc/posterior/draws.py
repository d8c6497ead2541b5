"""The one place that turns a result into logits, in pieces of bounded size.

A piece is (dyad, sample), where the samples are the chains' draws laid end to end.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, lru_cache, partial
from typing import cast

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from lady_pymc._util.arguments import whole_number
from lady_pymc._util.memory import pieces, require_memory
from lady_pymc._util.types import Windows
from lady_pymc._util.wording import listed
from lady_pymc.compat import Result, groups
from lady_pymc.model.clock import seconds
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.covariates.design import MOST_VALUES
from lady_pymc.model.graph.evaluation import evaluate_logit
from lady_pymc.model.learned import Reciprocal
from lady_pymc.model.learned.reciprocal import reverse_of
from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.names import DYAD, TIME, time_coordinate
from lady_pymc.model.settings import Settings
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import ALL, Selection
from lady_pymc.network.labels import time_positions
from lady_pymc.network.layers import ANY, in_layers_of, take_layer
from lady_pymc.posterior.layers import MARK
from lady_pymc.posterior.logits import Asked, Design, GraphLogit, Rows, TermsLogit, by_sample
from lady_pymc.posterior.outlook.outlook import Outlook
from lady_pymc.posterior.parameters import Parameters

BLOCK_VALUES = 2**17  # a piece and its temporaries stay in the processor's cache
ASKED_AT_ONCE = 2**18  # cells whose covariates are worked out together
_OTHER_TIMES = "The posterior and its covariates cover different times. Pass the whole result."


class Draws:
    """The draws of a fit, an update or a forecast, seen as logits of dyads.

    Windows are addressed by their position in `times`. Arrays of the result may be lazy: only a slab
    of windows is in memory at once. `model` is needed for a model written by hand, and when it is
    given the logit is that graph's own. `per_chain` keeps at most so many draws of each chain, evenly spaced.
    A result that `in_layer` has marked is seen as one of a network without layers.
    """

    def __init__(self, idata: Result, model: pm.Model | None = None, *, per_chain: int | None = None) -> None:
        found = groups(idata)
        if "posterior" not in found:
            raise ValueError("This result has no `posterior` group. Pass the result of fit or pm.sample.")
        self.posterior = found["posterior"]
        if self.posterior.attrs.get("lady_kind") == "statistics":
            raise ValueError("This is the result of network_statistics. Pass the fit or forecast that it came from.")
        if not (self.posterior.sizes.get("chain") and self.posterior.sizes.get("draw")):
            raise ValueError("The posterior has no draws along `chain` and `draw`. Select them with lists or slices.")
        predictive = found.get("posterior_predictive", xr.Dataset())
        if per_chain is not None:
            step = max(self.posterior.sizes["draw"] // whole_number("draws", per_chain, 1), 1)
            kept = {"draw": slice(0, step * per_chain, step)}
            self.posterior, predictive = (self.posterior.isel(kept), predictive.isel(kept, missing_dims="ignore"))
        self.n_chains, self.n_draws = self.posterior.sizes["chain"], self.posterior.sizes["draw"]
        self.n_samples = self.n_chains * self.n_draws
        self.is_forecast = self.posterior.attrs.get("lady_kind") == "forecast"
        constant = found.get("constant_data", xr.Dataset())

        observed = found.get("observed_data", xr.Dataset())
        #: What the result was fitted to, by name. A model that is given may have had its data changed since.
        self.data = {str(name): group[name] for group in (constant, observed) for name in group} if model else {}

        self._source: TermsLogit | GraphLogit
        self.design: Design | None = None
        if model is not None and not self.is_forecast:
            self.network, self.likelihood, logit = evaluate_logit(model, self.data)
            self.times = self.network.times
            self._windows = np.arange(self.network.n_times)
            self._source = GraphLogit(self.posterior, model, logit, self.network)
        elif "settings" in constant:
            settings = Settings.from_arrays(constant)
            self.network, self.likelihood = DynamicNetwork.from_arrays(constant), settings.likelihood
            if "edges" in observed and self.posterior.attrs.get("inference_library") != "lady-pymc":
                self.network = _as_observed(self.network, observed["edges"])
            if settings.covariates.names:
                self.design = lru_cache(1)(self._design(constant, settings.covariates))
            self._source = TermsLogit(self.posterior, settings, self.network, self.design)
            self.times = _in_zone(self.posterior.indexes["time"], self.network.times)
            self._windows = np.arange(0) if self.is_forecast else _locate(self.times, self.network.times)
        else:
            raise ValueError(
                "This result does not say which model made it, so a term of the logit could be missed. "
                "For a model written by hand, pass it as `model=`."
            )
        self.actors, self.n_times = self.network.actors, len(self.times)
        self.cells = self.network.cells
        # A forecast whose history terms need earlier windows holds the networks that it drew for them.
        self.simulated = self.is_forecast and "history_effect" in self.posterior and "edges" in predictive
        self._predictive = predictive
        self.outlook = Outlook(self.posterior, constant, self.network) if "outlook" in constant else None
        self._happened: DynamicNetwork | None = None
        self._in_whole: np.ndarray | None = None
        self.parameters = Parameters(self.likelihood, self.posterior, self.network)
        #: It answers for the probability of a contact. For more, see `likelihood_at`.
        self.likelihood = self.parameters.in_any_window()
        self._all_layers: Draws | None = None
        #: The position of the layer that is shown, or `ANY`.
        self.layer: int | None = self.posterior.attrs.get(MARK)
        if self.layer is not None:
            self._show(self.layer)

    def _show(self, layer: int) -> None:
        if layer == ANY and self.likelihood.name != "bernoulli":
            raise ValueError(
                f"Counts of different layers do not add up. Give layer= one of {listed(self.cells.layers)}."
            )
        self._all_layers = copy(self)
        self._all_layers.layer = None
        numbers = self.cells.in_every_layer(np.arange(len(self.cells.one_layer)))
        self.network, self._in_whole = self.shown(self.network), numbers if layer == ANY else numbers[layer]
        self.cells = self.network.cells

    @property
    def all_layers(self) -> "Draws":
        """The draws of the whole network, if these are of one layer."""
        return self._all_layers or self

    def shown(self, net: DynamicNetwork) -> DynamicNetwork:
        """What these draws show of a network that has the fit's layers."""
        if self.layer is None or net.layers is None:
            return net
        ties = take_layer(in_layers_of(net._contents, self.all_layers.cells).ties, self.layer)
        return net._changed(ties=ties, report=net.report)

    def among(self, actors: np.ndarray) -> "Draws":
        """The same draws, of the network among the actors at these positions. Their terms still know the others."""
        part = copy(self)
        vars(part).pop("possible", None)
        part.network = self.network.isel(actor=actors)
        part.actors, part.cells = part.network.actors, part.network.cells
        part._happened = None if self._happened is None else self._happened.isel(actor=actors)
        first, second = part.cells.pairs()
        numbers = self.cells.number(actors[first], actors[second])
        part._in_whole = numbers if self._in_whole is None else self._in_whole[..., numbers]
        return part

    def _whole(self, dyads: Selection) -> Selection:
        """The numbers that some dyads have in the result: for `ANY`, in one layer after another."""
        return dyads if self._in_whole is None else self._in_whole[..., dyads].ravel()

    def _by_layer(self, values: np.ndarray) -> np.ndarray:
        n_layers = len(self.all_layers.cells.layers)
        return values.reshape(n_layers, len(values) // n_layers, values.shape[1])

    @cached_property
    def possible(self) -> np.ndarray:
        """(dyad,) whether each can occur. Summaries of actors alone never ask, and so need nothing of this size."""
        return self.allows(np.arange(len(self.cells)))

    def allows(self, dyads: np.ndarray) -> np.ndarray:
        return self.network.allows(dyads, ahead=self.is_forecast)

    @property
    def present(self) -> np.ndarray:
        """(time, actor) who was there. In a forecast, everyone who has not left."""
        if self.is_forecast:
            return np.tile(~self.network._contents.gone, (self.n_times, 1))
        return self.network.present[self._windows]

    def _design(self, constant: xr.Dataset, covariates: Covariates) -> Design:
        if "covariates" not in constant:  # too many to store
            lengths = {len(covariates.arrays[name]) for name in covariates.changing}
            if self.is_forecast and lengths - {self.posterior.sizes.get("time")}:
                raise ValueError(_OTHER_TIMES)
            return partial(self._covariates, covariates)
        stored = constant["covariates"].variable
        if stored.sizes["time"] != self.posterior.sizes.get("time", stored.sizes["time"]):
            raise ValueError(_OTHER_TIMES)
        return lambda window: stored.isel(time=window).transpose("dyad", "covariate").values

    def _covariates(self, covariates: Covariates, window: int) -> Rows:
        if self.is_forecast:  # its arrays have its own times
            covariates = covariates.in_window(window)
        before, time = self.preceding()[window] + 1, seconds(self.times)[window]
        values = partial(covariates.values, self.network, before, time=time)
        few = not self.cells.many and len(self.cells) * len(covariates.names) <= MOST_VALUES
        return values() if few else Asked(values, len(self.cells))

    def logit(self, window: int, dyads: Selection = ALL, samples: slice = ALL) -> np.ndarray:
        """(dyad, sample) logits of one window. The caller bounds the size; see `blocks` and `batches`.

        With reciprocity they are those of a tie, whoever began it.
        """
        if not isinstance(self.likelihood, Reciprocal):
            return self.own_logit(window, dyads, samples)
        both = self.own_logit(window, self._with_reverse(dyads), samples)
        return cast(Reciprocal, self.likelihood_at(window, dyads, samples)).marginal(*np.split(both, 2))

    def _with_reverse(self, dyads: Selection) -> np.ndarray:
        cells = np.arange(*dyads.indices(len(self.cells))) if isinstance(dyads, slice) else dyads
        return np.append(cells, reverse_of(cells, len(self.cells)))

    def own_logit(self, window: int, dyads: Selection = ALL, samples: slice = ALL) -> np.ndarray:
        """The sum of the model's terms."""
        logit = (self._outlook_of(window) or self._source).logit(window, self._whole(dyads), samples)
        if self.layer != ANY:
            return logit
        hazard = np.logaddexp(0, self._by_layer(logit)).sum(axis=0)
        return hazard + np.log(np.maximum(-np.expm1(-hazard), 1e-300))

    def _outlook_of(self, window: int) -> Outlook | None:
        return self.outlook if self.outlook and self.outlook.day[window] >= 0 else None

    def blocks(self, window: int, dyads: np.ndarray | None = None) -> Iterator[tuple[slice, np.ndarray]]:
        """A few dyads at a time with all samples: where they lie in `dyads` (default: all), and their logits."""
        count = len(self.cells) if dyads is None else len(dyads)
        size = max(BLOCK_VALUES // self.n_samples, 1)
        ahead = size * max(ASKED_AT_ONCE // size, 1)
        for block in pieces(count, size):
            if block.start % ahead == 0:
                coming = slice(block.start, block.start + ahead)
                self.expect(window, coming if dyads is None else dyads[coming])
            yield block, self.logit(window, block if dyads is None else dyads[block])

    def expect(self, window: int, dyads: Selection) -> None:
        """Say which logits will be asked for next, so that a large network's covariates are worked out in one go."""
        outlook = self._outlook_of(window)
        if isinstance(rows := outlook.terms if outlook else self.design and self.design(window), Asked):
            rows[self._whole(self._with_reverse(dyads) if isinstance(self.likelihood, Reciprocal) else dyads)]

    def batches(self, window: int) -> Iterator[tuple[slice, np.ndarray]]:
        """A few samples at a time with all dyads: which samples, and their `own_logit`."""
        for samples in pieces(self.n_samples, 2 * BLOCK_VALUES // len(self.cells)):
            yield samples, self.own_logit(window, ALL, samples)

    def mean_probability(self, windows: Sequence[int] | np.ndarray | None = None) -> np.ndarray:
        """(time, dyad) posterior mean probability of at least one contact."""
        chosen = range(self.n_times) if windows is None else windows
        what = f"probabilities for {len(chosen):,} windows of {len(self.cells):,} pairs"
        require_memory(16.0 * len(chosen) * len(self.cells), what, "select fewer windows, or use a wider window=")
        mean = np.empty((len(chosen), len(self.cells)))
        for row, window in zip(mean, chosen, strict=True):
            row[:] = self.mean_of(window)
        return mean * self.possible

    def mean_of(self, window: int, dyads: np.ndarray | None = None) -> np.ndarray:
        """The same for some dyads of one window, whether they can occur or not."""
        mean = np.empty(len(self.cells if dyads is None else dyads))
        for block, logit in self.blocks(window, dyads):
            likelihood = self.as_observed(window, block if dyads is None else dyads[block])
            mean[block] = likelihood.contact_probability(logit).mean(axis=1)
        return mean

    def likelihood_at(self, window: int, dyads: Selection = ALL, samples: slice = ALL) -> Likelihood:
        """That of these logits, for one unit of effort."""
        return self.parameters.at(window, self._n_before[window], self._whole(dyads), samples)

    @cached_property
    def _n_before(self) -> np.ndarray:
        return self.preceding() + 1

    def as_observed(self, window: int, dyads: Selection = ALL, samples: slice = ALL) -> Likelihood:
        """The same with the effort that was spent on these dyads."""
        likelihood = self.likelihood_at(window, dyads, samples)
        if self.is_forecast or (effort := self.network.effort) is None:
            return likelihood
        return likelihood.times(effort.dyad_values(self._windows[window])[0][0, dyads, None])

    def observed(self, window: int) -> tuple[np.ndarray | None, np.ndarray]:
        """A window's edges (None in a forecast, unless `compare_with` gave them) and which dyads count: (dyad,)."""
        if self._happened is not None:
            [values], [observed] = self._happened.dyad_values(window)
        elif self.is_forecast:
            return None, self.possible
        else:
            [values], [observed] = self.network.dyad_values(self._windows[window])
        return values, observed & self.possible

    def compare_with(self, net: DynamicNetwork) -> None:
        """Take a forecast's observed edges from `net`. Actors that it lacks are absent, and new ones are left out."""
        if not isinstance(net, DynamicNetwork):
            raise TypeError(f"observed= takes a DynamicNetwork, not {type(net).__name__}.")
        if not self.is_forecast:
            raise ValueError("observed= is for a forecast. A fit is compared with its own data.")
        windows = time_positions(net.times, self.times)
        if len(windows) > self.n_times:
            raise ValueError("observed= has several windows at one of the forecast's times. Select one with isel.")
        later = self.network.isel(time=slice(0)).append(self.shown(net).isel(time=windows))
        self._happened = later.isel(actor=slice(len(self.actors)))

    def preceding(self) -> np.ndarray:
        """For each window, the position in the network of the last observed window before it, or -1."""
        return (self.network.times.searchsorted(self.times) if self.is_forecast else self._windows) - 1

    def stored_edges(self, window: int, dyads: Selection = ALL, samples: slice = ALL) -> np.ndarray:
        """(dyad, sample) edges that a forecast simulated as its own history."""
        edges = self._predictive["edges"].variable.isel(time=window, dyad=self._whole(dyads))
        values = edges.transpose("chain", "draw", "dyad").values.reshape(self.n_samples, -1)[samples].T
        return self._by_layer(values).max(axis=0) if self.layer == ANY else values

    def networks(self, window: int, rng: np.random.Generator) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """`batches`, with each sample's edges: those that a forecast's later windows rest on, or new ones."""
        for samples, logit in self.batches(window):
            if self.simulated:
                edges = self.stored_edges(window, ALL, samples)
            elif outlook := self._outlook_of(window):
                edges = outlook.draw(window, self._whole(ALL), samples, rng)
            else:
                edges = self.as_observed(window, ALL, samples).draw(logit, rng)
            yield samples, logit, edges * self.possible[:, None]

    def history_effect(self, window: int, dyads: Selection) -> np.ndarray:
        """(dyad, sample) part of a forecast's logit that comes from its simulated history."""
        effect = self.posterior["history_effect"].variable
        return by_sample(effect.isel(time=window, dyad=self._whole(dyads)), "dyad")

    def windows(self, time: Windows | None = None) -> np.ndarray:
        """The positions of the windows that a user names by one label, several or a slice; None is all."""
        return np.arange(self.n_times) if time is None else time_positions(self.times, time)

    def some_windows(self, time: Windows | None = None) -> np.ndarray:
        """Like `windows`, for a summary that needs at least one."""
        if not len(windows := self.windows(time)):
            raise ValueError(f"time= selects no window. The times run from {self.times[0]} to {self.times[-1]}.")
        return windows

    def named(self, actors: np.ndarray) -> pd.Index:
        """The labels of actors at these positions, for an output."""
        return self.cells.plain(self.actors, actors)

    def time_labels(self, windows: np.ndarray | slice = ALL) -> pd.Index:
        """The `time` coordinate of an output, on the user's clock."""
        return self.times[windows].rename("time")

    def sample_coords(self) -> dict[str, np.ndarray]:
        return {name: self.posterior[name].values for name in ("chain", "draw")}


def _as_observed(net: DynamicNetwork, edges: xr.DataArray) -> DynamicNetwork:
    """The network with the ties that `pm.sample` was given, which `pm.observe` may have replaced."""
    if edges.dims != (TIME, DYAD) or edges.sizes[DYAD] != net.n_dyads:
        return net
    windows = _locate(edges.indexes[TIME], net.times)
    values, observed = net.dyad_values()
    given = edges.values * observed[windows]
    if np.array_equal(given, (values * observed)[windows]):
        return net
    values = values.astype(np.int32)
    values[windows] = given
    return DynamicNetwork.from_dyads(values, observed, like=net)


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
