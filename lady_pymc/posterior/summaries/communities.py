"""Groups of actors who are close in the latent space, with labels that last."""

import math

import numpy as np
import xarray as xr
from pymc import Model
from scipy.cluster.hierarchy import fcluster, ward
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from lady_pymc._util.arguments import whole_number
from lady_pymc.compat import Result
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.summaries.alignment import consensus, window_positions

NO_GROUP = -1
DRAWS_PER_CHAIN = 100
_MOST_IN_TREE = 1000  # only so many actors are ever compared pair by pair
_AGREEMENT = 2 / 3  # a kappa. Clusters are found in noise too, but the draws do not repeat them.
_SAME_GROUP = 0.5  # the least overlap at which a group takes an earlier one's label


def groups(idata: Result, n_groups: int | None = None, *, model: Model | None = None) -> xr.DataArray:
    """Each actor's group in each window: whole numbers (time, actor), with a `probability` for each.

    A group is a cluster of latent positions. It takes the label of the earlier group whose members it shares, so a
    class that breaks up for lunch has its label again afterwards, and a new grouping gets new labels. The label is -1
    for an actor who is absent from the window, or who has no contact in any window.

    Args:
        idata: The result of `fit`, `pm.sample`, `update`, `forecast` or `load`, for a model with positions.
        n_groups: How many groups there are, and so how many labels. By default each window has as many as its
            positions show, which is one if they show none.
        model: The model, if it was written by hand. Its path must be named "position".

    Returns:
        The labels. The coordinate `probability` is the share of the draws in which the actor is nearer to the other
        members of that group than to those of any other, and NaN where the label is -1.

    Examples:
        >>> found = lady.groups(idata, n_groups=3)
        >>> found.dims, found["probability"].dims
        (('time', 'actor'), ('time', 'actor'))
        >>> table = found.to_dataframe()
    """
    draws = Draws(idata, model, per_chain=DRAWS_PER_CHAIN)
    placed = draws.present & (draws.network.ties.degrees() > 0)
    if n_groups is not None and whole_number("n_groups", n_groups, 1) > len(draws.actors):
        raise ValueError(f"n_groups={n_groups} is more than the {len(draws.actors)} actors. Ask for fewer.")

    labels, probability = np.full(placed.shape, NO_GROUP), np.full(placed.shape, np.nan)
    register = _Register(len(draws.actors), n_groups)
    for window, here in enumerate(placed):
        samples = window_positions(draws, window, here if here.any() else None)[:, :, here]
        if here.any():
            shares = _shares(_side_by_side(samples), _clusters(_side_by_side(consensus(samples)), n_groups))
            if n_groups is None and not _holds(shares):
                shares = np.ones((len(shares), 1))
            labels[window, here] = register.name(shares.argmax(axis=1), here)
            probability[window, here] = shares.max(axis=1)
    dims = "time", "actor"
    coords = {"time": draws.time_labels(), "actor": draws.actors.rename("actor"), "probability": (dims, probability)}
    return xr.DataArray(labels, coords, dims, name="group")


def _side_by_side(positions: np.ndarray) -> np.ndarray:
    """From (..., role, actor, dim) to one point for each actor, who is then known both as sender and as receiver."""
    return np.concatenate(np.moveaxis(positions, -3, 0), axis=-1)


def _clusters(mean: np.ndarray, n_groups: int | None) -> np.ndarray:
    """Each actor's cluster: Ward's tree of the mean positions, cut at the best silhouette and refined by k-means."""
    together = np.zeros(len(mean), int)
    chosen = np.random.default_rng(0).permutation(len(mean))[: max(_MOST_IN_TREE, n_groups or 0)]
    if len(chosen) < 2:
        return together
    distances = pdist(mean[chosen])
    tree, square = ward(distances), squareform(distances)
    counts = [n_groups] if n_groups else range(2, min(2 * math.isqrt(len(chosen)), len(chosen) // 2) + 1)
    cuts = [cut for count in counts if (cut := fcluster(tree, count, "maxclust")).max() > 1]
    if not cuts:
        return together
    cut = cuts[0] if n_groups else max(cuts, key=lambda cut: silhouette_score(square, cut, metric="precomputed"))
    centres = np.array([mean[chosen[cut == k]].mean(axis=0) for k in np.unique(cut)])
    return KMeans(len(centres), init=centres, n_init=1, random_state=0).fit_predict(mean)


def _shares(points: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """(actor, cluster): how often the cluster's centre is the nearest, over the draws `points` (sample, actor, dim)."""
    members = clusters[:, None] == np.unique(clusters)
    sizes, actors = members.sum(axis=0), np.arange(len(clusters))
    # An actor draws its own cluster's centre towards itself. This factor gives the distance to that of the others.
    others = np.where(members, sizes / np.maximum(sizes - 1, 1), 1) ** 2
    votes = np.zeros(members.shape)
    for draw in points:
        votes[actors, (cdist(draw, (members / sizes).T @ draw, "sqeuclidean") * others).argmin(axis=1)] += 1
    return votes / len(points)


def _holds(shares: np.ndarray) -> bool:
    """Whether the draws agree on the clusters well beyond chance."""
    chance = (shares.mean(axis=0) ** 2).sum()
    return shares.max(axis=1).mean() >= chance + _AGREEMENT * (1 - chance)


class _Register:
    """The labels that have been given out, and who has borne each. With `most`, there are no more than so many."""

    def __init__(self, n_actors: int, most: int | None) -> None:
        self._most = most
        # (label, actor): in how many windows of the label's life the actor bore it, and was there to bear it.
        self._borne, self._seen = np.zeros((2, 0, n_actors))
        self._last = np.full(n_actors, NO_GROUP)

    def name(self, clusters: np.ndarray, here: np.ndarray) -> np.ndarray:
        """The labels of the actors `here`. Clusters are matched with a label's usual members, or else its latest."""
        _, first, clusters = np.unique(clusters, return_index=True, return_inverse=True)
        members, known = clusters == np.arange(len(first))[:, None], len(self._borne)
        usual = self._borne[:, here] / np.maximum(self._seen[:, here], 1)
        latest = self._last[here] == np.arange(known)[:, None]
        overlap = np.maximum(_overlap(members, usual), _overlap(members, latest))
        spare = len(first) if self._most is None else self._most - known
        _, names = linear_sum_assignment(np.c_[overlap, np.full((len(first), spare), _SAME_GROUP)], maximize=True)
        new = [cluster for cluster in np.argsort(first) if names[cluster] >= known]
        names[new] = known + np.arange(len(new))

        self._borne, self._seen = (np.pad(tally, ((0, len(new)), (0, 0))) for tally in (self._borne, self._seen))
        self._borne[np.ix_(names, here)] += members
        self._seen[np.ix_(names, here)] += 1
        self._last[here] = names[clusters]
        return names[clusters]


def _overlap(members: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Jaccard's index for each row of `members` with each of `earlier`, whose memberships may be shares."""
    both = members.astype(float) @ earlier.T
    return both / (members.sum(axis=1)[:, None] + earlier.sum(axis=1) - both)
