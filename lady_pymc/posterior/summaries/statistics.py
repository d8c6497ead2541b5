"""Statistics of the observed networks, beside those that the model expects and those of networks drawn from it."""

import warnings
from collections.abc import Callable, Hashable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pymc import Model

from lady_pymc._util.arguments import generator, whole_number
from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Actors, Names, Seed
from lady_pymc._util.wording import listed
from lady_pymc.compat import Result, make_result
from lady_pymc.model.learned.reciprocal import Reciprocal, reversed_cells
from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.names import time_coordinate
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.labels import actor_positions, as_list
from lady_pymc.network.samples import active_actors
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.layers import in_layer, over_layers
from lady_pymc.posterior.summaries.measures import Batch, count_bins, count_measures, standard_measures

OBSERVED, EXPECTED, PREDICTED = "observed_data", "posterior", "posterior_predictive"
CHECKED_ACTORS = 400  # of a large network

# Products of three smaller probabilities are subnormal in single precision, which is a hundred times slower.
_LEAST = 1e-12
_OF_COUNTS = {"contacts": "contacts", "largest_count": "largest count", "count_share": "share of pairs"}
_DIMS = ("chain", "draw", "time", "actor", "count")

Values = dict[str, np.ndarray]


@over_layers
def network_statistics(
    idata: Result,
    by: Names = None,
    *,
    observed: DynamicNetwork | None = None,
    statistics: Mapping[str, Callable[[np.ndarray], ArrayLike]] | None = None,
    actors: Actors = None,
    draws: int | None = None,
    replicates: int = 10,
    random_seed: Seed = None,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> Result:
    """Check a model: each window's statistics as observed, as expected, and in networks drawn from the posterior.

    They are `density`, `degree`, `transitivity`, `persistence` (the share of the last window's edges that are
    there again) and `assortativity_<attribute>`. A directed network has `out_degree`, `in_degree` and
    `reciprocity`. A model of counts adds `contacts`, `largest_count` and the histogram `count_share`.
    Dyads that were not observed are left out of all, and a statistic is NaN where it is undefined.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        by: Attributes to give the assortativity by. Actors without a value are left out.
        observed: For a forecast, a network that has its times: what then happened.
        statistics: Your own, by name. Each takes one (actor, actor) matrix of integers, with 0 where a dyad was
            not observed, and returns a number, or one for each actor.
        actors: Check the network among these alone. With over a million pairs, the default is 400 active actors, who
            are chosen without a look at the ties among them, and a warning says so.
        draws: Use at most so many draws of each chain, evenly spaced; all by default.
        replicates: The expected value of a statistic of your own is its mean over so many networks for each draw.
        random_seed: Anything that `numpy.random.default_rng` takes.
        layer: Only this layer, by label. By default a network with layers adds the dimension `layer`.
        model: The model, if it was written by hand.

    Returns:
        ArviZ's object, with the groups `observed_data` (for a forecast, only with `observed`), `posterior`
        (expected values) and `posterior_predictive`. `statistics_table` gives their intervals.

    Examples:
        >>> stats = lady.network_statistics(idata, by="class", statistics={"ties": lambda matrix: matrix.sum() / 2})
        >>> stats["posterior_predictive"]["ties"].dims
        ('chain', 'draw', 'time')
    """
    source, rng = Draws(in_layer(idata, layer), model, per_chain=draws), generator(random_seed)
    if observed is not None:
        source.compare_with(observed)
    if actors is not None:
        if len(places := np.unique(actor_positions(source.actors, actors))) < 2:
            raise ValueError("actors= must name at least two actors.")
        require_memory(120.0 * len(places) ** 2, "the matrices of one window", "name fewer actors=")
        source = source.among(places)
    elif source.cells.many:
        source = source.among(active_actors(source.network.ties, CHECKED_ACTORS))
        note = f"The network is large, so these are the statistics among {len(source.actors)} active actors."
        warnings.warn(f"{note} Choose others with actors=.", stacklevel=2)
    counter = _Counter(source, [] if by is None else as_list(by), statistics, whole_number("replicates", replicates, 1))
    width = 20 + (2 + len(counter.own)) * len(source.actors)
    size = source.n_samples * (8.0 * source.n_times * width + source.is_forecast * len(source.cells) / 4)
    require_memory(size, "the statistics of all draws", "use fewer with draws=")
    found: dict[str, Values] = {OBSERVED: {}, EXPECTED: {}, PREDICTED: {}}

    def keep(group: str, values: Values, window: int, samples: slice) -> None:
        for name, value in values.items():
            if name not in found[group]:
                shape = (1 if group == OBSERVED else source.n_samples, source.n_times, *value.shape[1:])
                found[group][name] = np.full(shape, np.nan, np.float32 if value.dtype == np.float32 else float)
            found[group][name][samples, window] = value

    # With a second stream for the replicates, the networks are those that `sample_networks` draws.
    previous, [spare_rng] = _Previous(source), rng.spawn(1)
    for window in range(source.n_times):
        edges, seen = source.observed(window)
        counter.start(seen)
        previous.start(window)
        if edges is not None:
            keep(OBSERVED, counter.of_edges(edges[:, None], previous.observed), window, slice(1))
        for samples, logit, drawn in source.networks(window, rng):
            before, likelihood = previous.edges(samples), source.as_observed(window, samples=samples)
            keep(EXPECTED, counter.expected(likelihood, logit, before, spare_rng), window, samples)
            keep(PREDICTED, counter.of_edges(drawn, before), window, samples)
            previous.record(samples, drawn, seen)
    return make_result({group: _labelled(v, group, source, counter) for group, v in found.items() if v})


class _Counter:
    """Computes all statistics of one window after another."""

    def __init__(self, source: Draws, by: list[str], own: Mapping[str, Callable] | None, replicates: int) -> None:
        self._cells, self._replicates = source.cells, replicates
        self.measures = standard_measures(source.network, by)
        self.bins = None
        if source.likelihood.name != "bernoulli":
            net = source.network
            self.bins = count_bins(max(net.dyad_values(window)[0].max() for window in range(net.n_times)))
        self.own = {} if own is None else own
        if not (isinstance(self.own, Mapping) and all(isinstance(k, str) and callable(f) for k, f in self.own.items())):
            raise TypeError('statistics= takes functions by name, such as {"edges": lambda matrix: matrix.sum() / 2}.')
        taken = {*self.measures, *_DIMS, *(_OF_COUNTS if self.bins else ())}
        if unfit := [name for name in self.own if name in taken or "/" in name]:
            raise ValueError(f"The name {listed(unfit)} in statistics= is taken, or has a '/'. Choose another.")

    def start(self, seen: np.ndarray) -> None:
        self._seen, self._seen_matrix = seen, self._cells.matrices(seen, np.float32)

    def of_edges(self, edges: np.ndarray, previous: np.ndarray) -> Values:
        """The statistics of networks (dyad, sample)."""
        values = self._standard(edges > 0, previous) | self._own(edges)
        if self.bins and self._seen.any():
            values |= count_measures(edges[self._seen], self.bins[0])
        return values

    def expected(
        self, likelihood: Likelihood, logit: np.ndarray, previous: np.ndarray, rng: np.random.Generator
    ) -> Values:
        """The statistics that logits (dyad, sample) lead one to expect."""
        marginal = likelihood.marginal(logit, reversed_cells(logit)) if isinstance(likelihood, Reciprocal) else logit
        probability = np.maximum(likelihood.contact_probability(marginal), _LEAST)
        values = self._standard(probability, previous)
        if isinstance(likelihood, Reciprocal) and (both := self._seen & reversed_cells(self._seen)).any():
            values["reciprocity"] = both @ likelihood.mutual(logit) / (both @ probability)
        if self.bins and self._seen.any():
            values["contacts"] = self._seen @ likelihood.mean(logit)
        if self.own:
            drawn = [self._own(likelihood.draw(logit, rng)) for _ in range(self._replicates)]
            for name in self.own:
                each = np.array([replicate[name] for replicate in drawn])
                with np.errstate(invalid="ignore"):
                    values[name] = np.nansum(each, axis=0) / (~np.isnan(each)).sum(axis=0)
        return values

    def _standard(self, ties: np.ndarray, previous: np.ndarray) -> Values:
        matrices = self._cells.matrices(ties.T, np.float32)
        matrices *= self._seen_matrix
        batch = Batch(matrices, self._seen_matrix, previous)
        return {name: measure.function(batch) for name, measure in self.measures.items()}

    def _own(self, edges: np.ndarray) -> Values:
        if not self.own:
            return {}
        matrices, values = self._cells.cropped(self._cells.matrices(edges.T * self._seen, np.int64)), {}
        for name, function in self.own.items():
            returned = [function(matrix.copy()) for matrix in matrices]
            try:
                values[name] = np.array(returned, dtype=float)
            except (TypeError, ValueError):
                values[name] = np.empty((0, 0))
            if values[name].shape[1:] not in ((), (self._cells.n_actors,)):
                raise ValueError(
                    f"The statistic {name!r} must return a number, or one for each actor, but gave {returned[0]!r:.80}."
                )
            if not self._seen.any():
                values[name][:] = np.nan
        return values


class _Previous:
    """The edges of the window before: as observed, or in a forecast as each sample drew them."""

    def __init__(self, source: Draws) -> None:
        self._source = source
        self._before = source.preceding()
        self._drawn = np.zeros((source.n_samples * source.is_forecast, -(-len(source.cells) // 8)), np.uint8)

    def start(self, window: int) -> None:
        source, before = self._source, self._before[window]
        self._follows_forecast = source.is_forecast and window > 0 and self._before[window - 1] == before
        if self._follows_forecast:
            edges = source.observed(window - 1)[0]
        else:
            edges = source.network.dyad_values(before)[0][0] if before >= 0 else None
        edges = np.zeros(len(source.cells)) if edges is None else edges
        self.observed = source.cells.matrices(edges[None] > 0, np.float32)

    def edges(self, samples: slice) -> np.ndarray:
        if not self._follows_forecast:
            return self.observed
        cells = self._source.cells
        return cells.matrices(np.unpackbits(self._drawn[samples], axis=1, count=len(cells)), np.float32)

    def record(self, samples: slice, drawn: np.ndarray, seen: np.ndarray) -> None:
        if self._source.is_forecast:
            self._drawn[samples] = np.packbits((drawn.T > 0) & seen, axis=1)


def _labelled(values: Values, group: str, source: Draws, counter: _Counter) -> xr.Dataset:
    leading = {} if group == OBSERVED else source.sample_coords()
    labels = {**leading, "time": time_coordinate(source.times).to_numpy(), "actor": source.actors.to_numpy()}
    labels["count"] = np.array(counter.bins[1] if counter.bins else [], dtype=object)
    titles = _OF_COUNTS | {name: measure.title for name, measure in counter.measures.items()}
    arrays = {}
    for name, array in values.items():
        trailing = ["count" if counter.bins and name == "count_share" else "actor"] * (array.ndim - 2)
        dims = [*leading, "time", *trailing]
        title = name if name in counter.own else titles[name]
        arrays[name] = (dims, array.reshape([len(labels[dim]) for dim in dims]), {"long_name": title})
    zone = getattr(source.times, "tz", None)
    found = xr.Dataset(arrays, attrs={"lady_kind": "statistics"} | ({"time_zone": str(zone)} if zone else {}))
    return found.assign_coords({dim: labels[str(dim)] for dim in found.dims})
