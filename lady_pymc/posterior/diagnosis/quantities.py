"""Whether the chains have converged, judged on quantities that do not change when positions rotate."""

import numpy as np
from pymc import Model
from scipy import sparse

from lady_pymc._util.arguments import whole_number
from lady_pymc.compat import Result
from lady_pymc.posterior.diagnosis.tally import Tally
from lady_pymc.posterior.diagnosis.verdict import MATTERS, Diagnosis, Disagreement
from lady_pymc.posterior.draws import Draws

_QUANTITIES = (
    "baseline",
    "coefficients",
    "tempo",
    "parameters of the ties",
    "density",
    "degrees",
    "edges that matter",
    "negligible edges",
    "unobserved edges",
)


def diagnose(idata: Result, *, sample_size: int | None = 4000, model: Model | None = None) -> Diagnosis:
    """Judge whether the chains have converged, and say what to do if not.

    The baseline, the coefficients, the tempo, the likelihood's own parameters, the expected density and degrees, and
    the probabilities of the edges that matter (posterior mean above 0.01) must each have a rank-normalised split R-hat
    below 1.05 and a bulk ESS of at least 100 in 99% of their values. One chain never counts as converged. Of a
    variational fit it says only whether that has settled.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`.
        sample_size: R-hat and ESS are computed for a random sample, with a fixed seed, of at most so many values of
            each quantity; None takes all. How far the chains differ is always measured on all.
        model: The PyMC model, if it was written by hand.

    Returns:
        A `Diagnosis`. It has `converged`, `status`, `verdict`, `table` and `to_dict()`, and prints as a short table.

    Examples:
        >>> diagnosis = lady.diagnose(idata)
        >>> advice = None if diagnosis.converged else diagnosis.verdict
    """
    draws = Draws(idata, model).all_layers
    size = None if sample_size is None else whole_number("sample_size", sample_size, 1)
    if (attrs := draws.posterior.attrs).get("approximate"):
        ending = {name: bool(attrs.get(name)) for name in ("settled", "timed_out")}
        return Diagnosis.of_approximation(**ending, n_chains=draws.n_chains, n_draws=draws.n_draws)
    tallies = {name: Tally(draws.n_chains, draws.n_draws, size) for name in _QUANTITIES}
    with np.errstate(invalid="ignore", divide="ignore"):  # draws that are not finite are reported in the verdict
        for name, variable in (("baseline", "baseline"), ("coefficients", "coefficient"), ("tempo", "tempo")):
            if variable in draws.posterior:
                values = draws.posterior[variable].transpose("chain", "draw", ...).values
                values = np.log(values) if name == "tempo" else values  # its tail would rule the chains' means
                tallies[name].add(values.reshape(draws.n_samples, -1).T)
        for values in draws.parameters.values.values():
            tallies["parameters of the ties"].add(np.log(np.atleast_2d(values)))
        found = [_tally_window(draws, window, tallies) for window in range(draws.n_times)]
    worst = max(filter(None, found), key=lambda edge: edge.high - edge.low, default=None)
    return Diagnosis.from_figures(
        {name: tally.figures() for name, tally in tallies.items() if tally.count},
        n_chains=draws.n_chains,
        n_draws=draws.n_draws,
        finite=all(tally.finite for tally in tallies.values()),
        worst_edge=worst,
        timed_out=bool(draws.posterior.attrs.get("timed_out")),
    )


def _tally_window(draws: Draws, window: int, tallies: dict[str, Tally]) -> Disagreement | None:
    """Add one window's series to the tallies, and return the edge on which the chains differ most."""
    _, observed = draws.observed(window)
    n_actors = len(draws.actors)
    degrees = np.zeros((n_actors * len(draws.cells.roles), draws.n_samples))  # of each role in turn
    has_dyads = np.zeros(len(degrees), bool)
    worst, widest = None, 0.0
    for block, logit in draws.blocks(window):
        probability, seen = draws.likelihood.contact_probability(logit), observed[block]
        means = probability.reshape(-1, draws.n_chains, draws.n_draws).mean(axis=2)
        matters = means.mean(axis=1) > MATTERS
        tallies["edges that matter"].add(probability, means, np.flatnonzero(seen & matters))
        tallies["negligible edges"].add(probability, means, np.flatnonzero(seen & ~matters))
        tallies["unobserved edges"].add(probability, means, np.flatnonzero(~seen & draws.possible[block]))

        first, second = draws.cells.pairs(block)
        ends = np.column_stack([first, second + len(degrees) - n_actors])[seen].ravel()
        has_dyads[ends] = True
        _add_to_ends(degrees, ends, seen, probability)

        gaps = np.ptp(means, axis=1) * seen
        if gaps[at := gaps.argmax()] > widest:
            actor, partner = draws.actors[[first[at], second[at]]].tolist()
            low, high = float(means[at].min()), float(means[at].max())
            worst, widest = Disagreement(draws.times[window], actor, partner, low, high), gaps[at]
    if observed.any():
        tallies["degrees"].add(degrees, rows=np.flatnonzero(has_dyads))
        tallies["density"].add(degrees.sum(axis=0, keepdims=True) / (2 * observed.sum()))
    return worst


def _add_to_ends(degrees: np.ndarray, ends: np.ndarray, seen: np.ndarray, probability: np.ndarray) -> None:
    """Add each seen dyad's probabilities to the degrees of its two ends."""
    touched, rows = np.unique(ends, return_inverse=True)
    starts = np.concatenate([[0], 2 * np.cumsum(seen)])
    incidence = sparse.csc_array((np.ones(len(rows)), rows, starts), shape=(len(touched), len(seen)))
    degrees[touched] += incidence @ probability
