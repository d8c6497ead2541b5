"""Contact probabilities, and networks drawn from them."""

from collections.abc import Callable, Hashable, Sequence
from itertools import product
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from pymc import Model

from lady_pymc._util.arguments import generator, whole_number
from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Actors, Seed, Windows
from lady_pymc.compat import Result
from lady_pymc.network.labels import actor_positions
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.layers import in_layer, over_layers
from lady_pymc.posterior.options import tail_levels

Summary: TypeAlias = Literal["mean", "median", "sd"] | float | Sequence[float] | np.ndarray | None
_SUMMARIES: dict[str, Callable[..., np.ndarray]] = {"mean": np.mean, "median": np.median, "sd": np.std}


@over_layers
def edge_probability(
    idata: Result,
    time: Windows | None = None,
    actor: Actors = None,
    partner: Actors = None,
    summary: Summary = "mean",
    *,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> xr.DataArray:
    """The probability that two actors have a contact in a window.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        time: A label, a list or a slice of labels; all by default. A single label drops its dimension.
        actor: A label or a list of labels, likewise. In a directed network, the sender.
        partner: The same for the other actor.
        summary: "mean", "median" or "sd" over the draws; one or several quantiles, such as `[0.025, 0.975]`, which
            add the dimension `quantile`; or None, which keeps `chain` and `draw`.
        layer: Only this layer, by label. By default a network with layers adds the dimension `layer`.
        model: The PyMC model, if it was written by hand.

    Returns:
        (time, actor, partner). It is 0 for an actor with itself and for a dyad that cannot occur. For counts it is
        the probability of at least one contact.

    Examples:
        >>> lady.edge_probability(idata, actor=2, partner=21, summary=[0.025, 0.975]).dims
        ('quantile', 'time')
    """
    draws = Draws(in_layer(idata, layer), model)
    windows = draws.windows(time)
    rows, columns = (
        side if labels is None else side[actor_positions(known, labels)]
        for side, known, labels in zip(draws.cells.sides, draws.network.sides, (actor, partner), strict=True)
    )
    leading, reduce = _reduction(summary, draws)
    shape = (*map(len, leading.values()), len(windows), len(rows), len(columns))
    require_memory(
        8.0 * np.prod(shape, dtype=float) + 40.0 * len(rows) * len(columns),
        f"edge probabilities of shape {shape}",
        "select with time=, actor= or partner=, summarise the draws, or use likeliest_contacts",
    )
    dyads, places = np.unique(draws.cells.find(rows[:, None], columns), return_inverse=True)
    real = np.flatnonzero((dyads >= 0) & draws.allows(dyads))
    out = np.empty((int(np.prod(shape[:-3])), *shape[-3:]))
    values = np.zeros((len(out), len(dyads)))
    for k, window in enumerate(windows):
        for block, logit in draws.blocks(window, dyads[real]):
            values[:, real[block]] = reduce(draws.likelihood.contact_probability(logit))
        out[:, k] = values[:, places.reshape(shape[-2:])]
    coords = {
        **leading,
        "time": draws.time_labels(windows),
        "actor": draws.named(rows).rename("actor"),
        "partner": draws.named(columns).rename("partner"),
    }
    result = xr.DataArray(out.reshape(shape), coords, dims=list(coords), name="edge_probability")
    return _drop_single(result, time=time, actor=actor, partner=partner, quantile=summary)


@over_layers
def likeliest_contacts(
    idata: Result,
    k: int | None = 20,
    *,
    time: Windows | None = None,
    actor: Actors = None,
    prob: float = 0.95,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> pd.DataFrame:
    """The `k` pairs most likely to meet in each window, without the matrix of all pairs.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        k: How many pairs to keep in each window; None keeps all.
        time: The windows, by label; all by default.
        actor: A label or several, such as `net.actors`: keep the `k` likeliest partners of each of these instead. In a
            directed network they are the senders.
        prob: The mass of the central interval.
        layer: Only this layer, by label. By default each layer has its `k` pairs, and the column `layer`.
        model: The model, if it was written by hand.

    Returns:
        Columns `time`, `actor`, `partner`, `probability`, `lower` and `upper`, likeliest first in each window.

    Examples:
        >>> len(lady.likeliest_contacts(lady.forecast(idata), k=5))
        5
        >>> lady.likeliest_contacts(lady.forecast(idata), k=2, actor=[2, 21])["actor"].tolist()
        [2, 2, 21, 21]
    """
    draws, levels = Draws(in_layer(idata, layer), model), tail_levels(prob)
    return likeliest_of(draws, k, draws.windows(time), actor, levels)


def likeliest_of(
    draws: Draws, k: int | None, windows: np.ndarray, actor: Actors, levels: tuple[float, float]
) -> pd.DataFrame:
    """The table of `likeliest_contacts`."""
    cells, rows = draws.cells, [None] if actor is None else actor_positions(draws.actors, actor).tolist()
    most = len(cells) if actor is None else max(cells.shape) - 1 + cells.two_mode
    k = most if k is None else min(whole_number("k", k, 1), most)
    size = k * len(windows) * len(rows)
    require_memory(100.0 * size, f"a table of {size:,} pairs", "ask for a smaller k")
    places, numbers = [np.empty((3, 0), np.int64)], [np.empty((3, 0))]
    for window, row in product(windows, rows):
        among = None if row is None else cells.find(row, np.arange(cells.n_actors))
        among = None if among is None else among[among >= 0]
        dyads, mean = _likeliest(draws, window, k, among)
        bounds = np.empty((2, len(dyads)))
        for block, logit in draws.blocks(window, dyads):
            bounds[:, block] = np.quantile(draws.likelihood.contact_probability(logit), levels, axis=1)
        first, second = cells.pairs(dyads)
        ends = (first, second) if row is None else (np.full(len(dyads), row), first + second - row)
        places.append(np.stack([np.full(len(dyads), window), *ends]))
        numbers.append(np.vstack([mean, bounds]))
    at, first, second = np.hstack(places)
    labels = {"time": draws.times[at], "actor": draws.named(first), "partner": draws.named(second)}
    return pd.DataFrame({**labels, **dict(zip(("probability", "lower", "upper"), np.hstack(numbers), strict=True))})


@over_layers
def sample_networks(
    idata: Result,
    *,
    time: Windows | None = None,
    draws: int | None = None,
    random_seed: Seed = None,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> xr.DataArray:
    """Draw a whole network for each posterior draw and window.

    A forecast that simulated its own history gives those very networks, whatever the seed, since its later
    windows depend on them.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        time: The windows, by label; all by default.
        draws: Use at most so many draws of each chain, evenly spaced; all by default.
        random_seed: Anything that `numpy.random.default_rng` takes.
        layer: Only this layer, by label. By default a network with layers adds the dimension `layer`.
        model: The model, if it was written by hand.

    Returns:
        Integers (chain, draw, time, actor, partner). Dyads that were not observed are drawn too.

    Examples:
        >>> lady.sample_networks(lady.forecast(idata), draws=5).dims
        ('chain', 'draw', 'time', 'actor', 'partner')
    """
    source, rng = Draws(in_layer(idata, layer), model, per_chain=draws), generator(random_seed)
    windows, n_actors = source.windows(time), len(source.actors)
    dtype = np.int8 if source.likelihood.name == "bernoulli" else np.int32
    shape = (source.n_chains, source.n_draws, len(windows), *source.cells.shape)
    size = np.prod(shape, dtype=float) * np.dtype(dtype).itemsize + 64.0 * n_actors**2
    require_memory(size, f"networks of shape {shape}", "ask for fewer with draws= or time=")
    out = np.empty((source.n_samples, *shape[2:]), dtype)
    for k, window in enumerate(windows):
        for samples, _, edges in source.networks(window, rng):
            out[samples, k] = source.cells.cropped(source.cells.matrices(edges.T, dtype))
    coords = {
        **source.sample_coords(),
        "time": source.time_labels(windows),
        "actor": source.network.sides[0],
        "partner": source.network.sides[1],
    }
    return _drop_single(xr.DataArray(out.reshape(shape), coords, dims=list(coords), name="edges"), time=time)


def _likeliest(draws: Draws, window: int, k: int, among: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The k dyads of largest mean probability with those means, in order; ties go to the earlier dyad."""
    dyads, means = [np.empty(0, np.int64)], [np.empty(0)]
    waiting = 0
    for block, logit in draws.blocks(window, among):
        cells = np.arange(block.start, block.stop) if among is None else among[block]
        real = draws.allows(cells)
        dyads.append(cells[real])
        means.append(draws.likelihood.contact_probability(logit).mean(axis=1)[real])
        waiting += len(real)
        if waiting > 4 * k or block.stop == len(draws.cells if among is None else among):
            mean = np.concatenate(means)
            best = np.argsort(-mean, kind="stable")[:k]
            dyads, means, waiting = [np.concatenate(dyads)[best]], [mean[best]], 0
    return dyads[0], means[0]


def _reduction(summary: Summary, draws: Draws) -> tuple[dict[str, Any], Callable[[np.ndarray], np.ndarray]]:
    """The dimensions that a summary adds, and the function from (dyad, sample) to (those, dyad)."""
    if summary is None:
        return draws.sample_coords(), np.transpose
    if isinstance(summary, str) and summary in _SUMMARIES:
        return {}, lambda probability: _SUMMARIES[summary](probability, axis=1)
    levels = np.atleast_1d(summary)
    if levels.dtype.kind not in "fi" or levels.ndim > 1 or not ((levels >= 0) & (levels <= 1)).all():
        raise ValueError(
            f"summary must be 'mean', 'median', 'sd', quantiles between 0 and 1, or None. Got {summary!r}."
        )
    return {"quantile": levels}, lambda probability: np.quantile(probability, levels, axis=1)


def _drop_single(array: xr.DataArray, **selections: object) -> xr.DataArray:
    """Drop each dimension that one label selected, as xarray's `sel` does."""
    single = [
        dim
        for dim, labels in selections.items()
        if not (labels is None or isinstance(labels, slice) or pd.api.types.is_list_like(labels))
        and array.sizes.get(dim) == 1
    ]
    return array.squeeze(single)
