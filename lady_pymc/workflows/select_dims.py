"""Choosing the number of latent dimensions."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from numbers import Real
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import sparse

from lady_pymc._util.arguments import root_seed, whole_number
from lady_pymc._util.memory import require_memory
from lady_pymc._util.progress import progress_bar
from lady_pymc._util.signatures import with_options_shown
from lady_pymc._util.types import Seed
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.samples import PairSample
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.scores import auc, log_loss
from lady_pymc.workflows.fit import fit
from lady_pymc.workflows.tasks import FitOptions, checked_settings, in_order, quiet, whole_fit

MOST_DIMS = 8


@with_options_shown(fit)
def select_dims(
    net: DynamicNetwork,
    candidates: Iterable[int] | None = None,
    *,
    min_gain: float = 0.01,
    holdout: float = 0.1,
    random_seed: Seed = None,
    progressbar: bool = True,
    executor: Executor | None = None,
    **fit_options: Unpack[FitOptions],
) -> pd.DataFrame:
    """Fit more and more dimensions, and score each number on the dyads it saw and on some that it did not.

    A network of over a million pairs is scored on all its ties and a weighted sample of the other pairs.

    Args:
        net: The observed network.
        candidates: The numbers of dimensions to fit. By default 0, 1, 2, ... until the rule stops, or 8.
        min_gain: The paper's rule chooses the last candidate before one that adds less than this to `auc`.
        holdout: The share of observed (window, dyad) entries that every fit is kept from seeing.
        random_seed: A whole number or a NumPy generator.
        progressbar: Show progress on standard error.
        executor: Fit the candidates side by side on this. The table is the same.
        **fit_options: Options of `fit`.

    Returns:
        A row for each candidate: `n_dims`, the in-sample `auc`, its `gain` over the row before,
        `heldout_auc`, `heldout_log_loss`, and whether the rule has `chosen` it.

    Examples:
        >>> lady.select_dims(net, [0, 1], draws=20, tune=20, chains=1, random_seed=0)["n_dims"].tolist()
        [0, 1]
    """
    if "n_dims" in fit_options:
        raise TypeError("select_dims chooses n_dims. Give the numbers to try as candidates=.")
    if not (isinstance(holdout, Real) and 0 <= holdout < 1):
        raise ValueError(f"holdout is a share of the dyads: give at least 0 and less than 1, not {holdout!r}.")
    if not (isinstance(min_gain, Real) and np.isfinite(min_gain)):
        raise ValueError(f"min_gain must be a number, got {min_gain!r}.")
    checked_settings("select_dims", net, 0, fit_options)
    tried = range(min(MOST_DIMS, net.n_actors - 1) + 1) if candidates is None else _checked(candidates, net)
    seed = root_seed(random_seed)
    what = f"scoring {net.n_times:,} windows of {net.n_dyads:,} pairs"
    require_memory(64.0 * net.n_times * PairSample.usual_size(net.ties), what, "use a wider window=, or fewer actors")
    samples, rng = [PairSample.of(net.ties, window) for window in range(net.n_times)], np.random.default_rng(seed)
    if net.cells.many:
        # Pairs outside the sample stay in the fit. That lowers every candidate's odds alike, by up to `holdout`.
        unseen = [rng.random(len(sample.cells)) < holdout for sample in samples]
        cells = [sample.cells[part] for sample, part in zip(samples, unseen, strict=True)]
        starts = np.cumsum([0, *map(len, cells)])
        hidden = sparse.csr_array((np.ones(starts[-1], bool), np.concatenate(cells), starts), (len(cells), net.n_dyads))
    else:
        hidden = rng.random((net.n_times, net.n_dyads), np.float32) < holdout
        unseen = [row[sample.cells] for row, sample in zip(hidden, samples, strict=True)]
    task = partial(_scores, net.hide(hidden), samples, np.concatenate(unseen), seed, quiet(fit_options, executor))

    rows: list[dict[str, float]] = []
    with progress_bar(progressbar) as bar:
        shown = bar.add_task("Fitting dimensions", total=None if candidates is None else len(tried))
        for row in in_order(task, tried, executor):
            rows.append(row)
            bar.advance(shown)
            if candidates is None and len(rows) > 1 and not rows[-1]["auc"] - rows[-2]["auc"] >= min_gain:
                break
        bar.update(shown, total=len(rows))
    table = pd.DataFrame(rows)
    table.insert(2, "gain", table["auc"].diff())
    n_gains = (table["gain"].iloc[1:] >= min_gain).cummin().sum()
    return table.assign(chosen=table.index == n_gains)


def _checked(candidates: Iterable[int], net: DynamicNetwork) -> list[int]:
    if not pd.api.types.is_list_like(candidates) or not (candidates := list(candidates)):
        raise ValueError(f"candidates must list numbers of dimensions, such as range(5). Got {candidates!r}.")
    tried = sorted({whole_number("Each of candidates", n_dims, 0) for n_dims in candidates})
    if tried[-1] >= net.n_actors:
        raise ValueError(f"{tried[-1]} dimensions need more than {net.n_actors} actors. Lower candidates.")
    return tried


def _scores(
    net: DynamicNetwork, samples: list[PairSample], hidden: np.ndarray, seed: int, options: FitOptions, n_dims: int
) -> dict[str, float]:
    draws, scored = Draws(whole_fit(net, n_dims, [seed, n_dims], options)), PairSample.joined(samples)
    probability = np.concatenate([draws.mean_of(window, sample.cells) for window, sample in enumerate(samples)])
    seen, unseen = scored[~hidden], scored[hidden]
    return {
        "n_dims": n_dims,
        "auc": auc(seen.values, probability[~hidden], seen.weights),
        "heldout_auc": auc(unseen.values, probability[hidden], unseen.weights),
        "heldout_log_loss": log_loss(unseen.values, probability[hidden], unseen.weights),
    }
