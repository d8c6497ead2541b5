"""The evidence of a large network. Pairs that were ever tied count exactly, and the rest through a sample."""

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np

from lady_pymc._util.memory import require_memory
from lady_pymc.engines.variational.evidence import Pair
from lady_pymc.kernels.sampled import BATCH, Lists, Pass, Sums, Table, tabulate, visit
from lady_pymc.kernels.simd import WIDTH, aligned_zeros, from_lanes, to_lanes
from lady_pymc.model.build import Specification
from lady_pymc.network.cells import Cells
from lady_pymc.network.ties import Ties
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.learned.returns import Returns
from lady_pymc.steps.target import Layout

STRANGERS = 96  # for the average actor, in each role and window
FEW_STRANGERS = 16  # the same where actors have no paths, so that only the sum over all of them counts
MOST_SHARE = 0.25  # of the average actor's ties in a window, that one stranger may stand for at full pace
POOL_SIZE = 2**20


def special_cells(ties: Ties) -> np.ndarray:
    """Those that in some window are anything else than an observed zero between actors who are present."""
    return np.unique(np.concatenate([ties.edges, ties.hidden, ties.impossible]) % len(ties.cells))


class Sampled:
    """An actor draws strangers, and is drawn, in proportion to its number of ties plus half the mean.

    Strangers are drawn afresh for every window and pass. Covariates are too costly for that, so a model that has some
    keeps its strangers on the lists.
    """

    def __init__(
        self, model: Specification, special: np.ndarray, layout: Layout, threads: Threads, rng: np.random.Generator
    ) -> None:
        ties, likelihood, covariates = model.modelled.ties, model.settings.likelihood, model.settings.covariates
        cells, self._other, self._threads = ties.cells, layout.other, threads
        # Without actors' paths, one end of a cell tells all.
        n_ends = 2 if cells.two_mode else len(cells.roles)  # each kind draws its strangers from the other
        n_roles, n_strangers = (n_ends, STRANGERS) if layout.actors.parts else (1, FEW_STRANGERS)
        total = likelihood.explained(ties.weights).sum()
        self._most = max(1.0, MOST_SHARE * total / ties.present.sum() * 2 / len(cells.roles))
        is_kept = bool(covariates.names)
        self._share = n_ends / n_roles / 2  # of a cell, that each visit to it counts
        n_runs, n_places = -(-ties.n_times // WIDTH), -(-cells.n_actors // WIDTH) * WIDTH
        n_terms, padding = layout.own.shape[1], (0, n_places - cells.n_actors)
        shapes = (n_runs, n_places, n_terms), (ties.n_times, n_places, n_terms)
        self._tables = [Table(aligned_zeros(shapes[0], np.float32), np.zeros(shapes[1], np.float32)) for _ in range(2)]
        self._lists, listed, exact, ends = [], [], cells.pairs(special), cells.split(ties.edges)[1:]
        for role in range(n_roles):
            kinds = [np.isin(np.arange(cells.n_actors), side) for side in cells.sides[:: 1 - 2 * role]]
            need, chance = map(_importance, _from_end(cells, ends, role), kinds)
            counts = np.ceil(np.minimum(n_strangers * need, 1) * cells.n_actors).astype(int)
            own, other, weight = _entries(*_from_end(cells, exact, role), chance, counts * is_kept, rng)
            # Actors with like needs form a team. The teams are shuffled, so that threads get like shares.
            teams = rng.permutation(np.argsort(np.pad(counts, padding), kind="stable").reshape(-1, WIDTH))
            n_drawn = -(-np.pad(counts, padding)[teams].max(axis=1) // BATCH) * BATCH * (not is_kept)
            present = np.pad(ties.present & kinds[0], ((0, 0), padding))[:, teams].swapaxes(0, 1)
            n_bytes = 4.0 * n_roles * len(own) * n_runs * WIDTH * (1 + len(covariates.names))
            require_memory(
                n_bytes, "The lists of partners", "Use a wider window, drop_empty=True, or fewer covariates."
            )
            lists = Lists(
                layout.own[role % len(layout.own)],
                np.searchsorted(own, np.arange(n_places + 1)),
                other.astype(np.uint32),
                weight.astype(np.float32),
                np.full((n_runs, len(own), WIDTH), -1, np.float32),
                aligned_zeros((n_runs, len(own), len(covariates.names)), np.float32),
                teams,
                np.packbits(present.copy(), bitorder="little").view("<u2").reshape(present.shape[:2]),
                rng.choice(cells.n_actors, POOL_SIZE + n_drawn.max(), p=chance).astype(np.uint32),
                np.ascontiguousarray(ties.present / np.where(kinds[1], chance, np.inf), np.float32),
                n_drawn,
                likelihood.size,
                likelihood.growth,
            )
            listed.append(cells.number(other, own) if role else cells.number(own, other))
            self._lists.append(lists)
        self._fill(model, listed)
        self._cells, self._shift = cells, 0.0

    def set_dispersion(self, dispersion: float) -> None:
        self._lists, self._shift = [lists._replace(size=dispersion) for lists in self._lists], -np.log(dispersion)

    def setter(self, returns: Returns) -> Callable[[np.ndarray], None]:
        """A function that gives these pairs' cells other values. Those that are on no list are zero, and stay so."""
        (run, lane), n_actors, places = np.divmod(returns.window, WIDTH), self._cells.n_actors, []
        for role, lists in enumerate(self._lists):
            listed = np.repeat(np.arange(len(lists.starts) - 1), np.diff(lists.starts)) * n_actors + lists.partners
            own, other = self._cells.pairs(returns.cells)[:: -1 if role else 1]
            entry = listed.searchsorted(wanted := own * n_actors + other)
            side, pair = np.nonzero(listed.take(entry, mode="clip") == wanted)
            places.append(((run[pair], entry[side, pair], lane[pair]), (side, pair)))

        def put(values: np.ndarray) -> None:
            for lists, (place, source) in zip(self._lists, places, strict=True):
                lists.values[place] = values[source]

        return put

    def _fill(self, model: Specification, listed: list[np.ndarray]) -> None:
        """Look up the ties and the covariates of the cells on each role's lists."""
        ties, covariates = model.modelled.ties, model.settings.covariates
        distinct, places = np.unique(np.concatenate(listed), return_inverse=True)
        by_role = np.split(places, np.cumsum([len(cells) for cells in listed])[:-1])
        for t in range(ties.n_times):
            (run, lane), (values, observed) = divmod(t, WIDTH), ties.of_cells(t, distinct)
            design = covariates.values(model.net, model.first + t, distinct) if covariates.names else None
            for lists, own in zip(self._lists, by_role, strict=True):
                lists.values[run, :, lane] = np.where(observed, model.settings.likelihood.explained(values), -1)[own]
                if design is not None:
                    lists.covariates[run, ..., lane] = design[own]

    def add_gradient(self, paths: Pair, gradients: Pair, pace: float, rng: np.random.Generator) -> None:
        sums, linear = self._visit(paths, rng, gradient=gradients[0], pace=pace), gradients[1][0, :, :-1, 0]
        linear += self._share * from_lanes(sums.linear_gradient.sum(axis=0, dtype=float), len(linear))

    def add_information(
        self, paths: Pair, partners: np.ndarray, weights: Pair, amount: float, rng: np.random.Generator
    ) -> None:
        sums, linear = self._visit(paths, rng, information=(partners, weights[0], amount)), weights[1][0, ..., 0]
        lower = from_lanes(sums.linear_information.sum(axis=0, dtype=float), len(linear))
        linear += amount * self._share * (lower + np.tril(lower, -1).mT)

    def log_likelihood(self, paths: Pair, rng: np.random.Generator) -> float:
        return self._share * float(self._visit(paths, rng, density=True).log_likelihood.sum())

    def _visit(
        self,
        paths: Pair,
        rng: np.random.Generator,
        *,
        gradient: np.ndarray | None = None,
        information: tuple[np.ndarray, np.ndarray, float] | None = None,
        pace: float = 0.0,
        density: bool = False,
    ) -> Sums:
        n_groups, linear = len(paths[0]), to_lanes(paths[1][0, :, :-1, 0]).astype(np.float32)
        linear[:, 0] += self._shift
        partners, weight, amount = information or (paths[0], np.empty((0, 0, 0, 0, WIDTH), np.float32), 0.0)
        shape = n_groups, *linear.shape[:2]
        by_group = aligned_zeros(shape, np.float32), aligned_zeros((*shape, shape[-1]), np.float32)
        gradient = np.zeros_like(paths[0]) if gradient is None else gradient
        sums = Sums(gradient, weight, amount, *by_group, np.zeros(n_groups * density))
        most = self._most / pace if pace else np.inf
        standing = [paths[0]] if partners is paths[0] else [paths[0], partners]
        for lists, other in zip(self._lists, cycle(self._other), strict=False):
            for path, table in zip(standing, self._tables, strict=False):
                self._threads.share(partial(tabulate, path, other, table), n_groups)
            offsets = rng.integers(POOL_SIZE, size=lists.present.shape)
            at = Pass(paths[0], linear, self._tables[0], self._tables[len(standing) - 1], offsets, most)
            self._threads.share(partial(visit, lists, at, sums), n_groups)
        return sums


def _from_end(cells: Cells, pairs: Pair, role: int) -> Pair:
    """Some cells as (actor in this role, partner)."""
    first, second = pairs if cells.two_mode else np.hstack([pairs, *cells.mirrors(*pairs)])
    return (second, first) if role else (first, second)


def _importance(actors: np.ndarray, eligible: np.ndarray) -> np.ndarray:
    """Each one's share, given one end of all ties."""
    degree = np.bincount(actors, minlength=len(eligible)) + eligible * (1 + len(actors)) / eligible.sum() / 2
    return degree / degree.sum()


def _entries(
    actors: np.ndarray, partners: np.ndarray, chance: np.ndarray, counts: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Actors in order, their partners and the weights of those: the given pairs, and `counts` draws for each actor."""
    n = len(chance)
    exact, drawn = actors * n + partners, np.repeat(np.arange(n), counts) * n + rng.choice(n, counts.sum(), p=chance)
    drawn, times = np.unique(drawn[(drawn // n != drawn % n) & ~np.isin(drawn, exact)], return_counts=True)
    weight = np.append(np.ones(len(exact)), times / (counts[drawn // n] * chance[drawn % n]))
    order = np.argsort(pairs := np.append(exact, drawn))
    return *np.divmod(pairs[order], n), weight[order]
