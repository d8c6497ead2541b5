"""The covariates of a forecast, whose terms of the past need the networks on the way to be simulated."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from lady_pymc._util.memory import require_memory
from lady_pymc.compat import make_result
from lady_pymc.model.clock import seconds
from lady_pymc.model.covariates import Covariates
from lady_pymc.model.forms import Values
from lady_pymc.model.names import DYAD, SAMPLE, TIME
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.forecasting.fitted import Fitted
from lady_pymc.posterior.forecasting.horizon import Move
from lady_pymc.posterior.parameters import Parameters

SMALLER = "forecast fewer times, or ask for fewer draws="
MOST_KEPT = 2**23  # ties of all draws, up to which a forecast by days holds its networks as a simulated one does


def design_at(fitted: Fitted, terms: Covariates, wanted: np.ndarray) -> np.ndarray:
    """(time, dyad, covariate) values at the requested times, given the observed windows before each."""
    net, shape = fitted.net, (len(wanted), fitted.net.n_dyads, len(terms.names))
    require_memory(8.0 * np.prod(shape, dtype=float), "the forecast's covariates", "forecast fewer times")
    design = np.empty(shape)
    if terms.names:
        befores = np.searchsorted(seconds(net.times), wanted)
        for before in np.unique(befores):
            past, fixed = terms.past(net, before), terms.of_attributes(net, window=before)
            for k in np.flatnonzero(befores == before).tolist():
                design[k] = terms.columns(fixed | terms.of_arrays(net, k), past, wanted[k]).T
    return design


def with_simulated_history(
    fitted: Fitted,
    terms: Covariates,
    paths: Mapping[str, np.ndarray],
    future: Mapping[str, list[np.ndarray]],
    moves: list[Move],
    design: np.ndarray,
    parameters: Parameters,
    wanted: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Each draw's effect of the past and its networks, both (sample, time, dyad).

    The terms of the past differ from draw to draw, so they are taken out of `design`, in place.
    """
    net, of_past = fitted.net, terms.historical
    if terms.changing and any(move.target is None for move in moves):
        raise ValueError(
            f"The windows on the way to these times are simulated, which needs {terms.changing[0]!r} in each of "
            "them. Ask for them all with steps=, or pass skip_gaps=True."
        )
    shape = (len(paths["baseline"]), len(design), net.n_dyads)
    effect, edges = np.zeros(shape, np.float32), np.zeros(shape, np.int32 if net.counts else np.int8)
    n_known = len(design) - sum(move.target is not None for move in moves)
    fixed, possible, start = (
        terms.of_attributes(net),
        net.allows(np.arange(net.n_dyads), ahead=True),
        terms.past(net, net.n_times),
    )
    known = [fixed | terms.of_arrays(net, n_known + (move.target or 0)) for move in moves]
    clock = seconds(net.times)[-1] + fitted.settings.clock.step * np.array([move.end for move in moves])
    first_columns = terms.columns(known[0], start, clock[0])
    n_before = seconds(net.times).searchsorted(wanted)

    def draw(now: Values, window: int | None, sample: int) -> np.ndarray:
        samples = slice(sample, sample + 1)
        if window is None:
            likelihood = parameters.in_new_window(samples, rng)
        else:
            likelihood = parameters.at(window, n_before[window], samples=samples)
        return likelihood.draw(fitted.logit(now)[:, None], rng)[:, 0] * possible

    for sample in range(shape[0]):
        for k in range(n_known):
            now = {name: path[sample, k] for name, path in paths.items()}
            edges[sample, k] = draw(now | {"covariates": design[k]}, k, sample)
        past = start
        for k, move in enumerate(moves):
            now = {name: path[k][sample] for name, path in future.items()}
            columns = terms.columns(known[k], past, clock[k]) if k else first_columns
            ties = draw(now | {"covariates": columns.T}, None if move.target is None else n_known + move.target, sample)
            if move.target is not None:
                effect[sample, n_known + move.target] = (now["coefficient"] * of_past) @ columns
                edges[sample, n_known + move.target] = ties
            past = past.after(clock[k], ties, possible)
    design[n_known:, :, of_past] = 0
    return effect, edges


def with_networks(found: dict[str, xr.Dataset], rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """The groups of a forecast by days, with its networks and with what it adds to the model's own logit."""
    own = Draws(make_result(found | {"constant_data": found["constant_data"].drop_vars("outlook")}))
    draws, dims = Draws(make_result(found)), (*SAMPLE, TIME, DYAD)
    effect, edges = (np.empty((draws.n_samples, draws.n_times, len(draws.cells)), kind) for kind in ("f4", "i1"))
    for window in range(draws.n_times):
        for samples, logit, drawn in draws.networks(window, rng):
            effect[samples, window] = (logit - own.logit(window, samples=samples)).T
            edges[samples, window] = drawn.T
    shape = draws.n_chains, draws.n_draws, *edges.shape[1:]
    posterior = found["posterior"].assign(history_effect=(dims, effect.reshape(shape)))
    posterior = posterior.assign_coords({DYAD: np.arange(shape[-1])})
    predictive = xr.Dataset({"edges": posterior["history_effect"].copy(data=edges.reshape(shape))})
    return found | {"posterior": posterior, "posterior_predictive": predictive}
