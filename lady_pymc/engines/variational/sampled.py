"""The evidence of a large network. Pairs that were ever tied count exactly, and the rest through a sample."""

from functools import partial

import numpy as np

from lady_pymc._util.memory import require_memory
from lady_pymc.engines.variational.evidence import Pair
from lady_pymc.kernels.sampled import Lists, Pass, Sums, visit
from lady_pymc.kernels.simd import WIDTH, aligned_zeros, from_lanes
from lady_pymc.model.build import Specification
from lady_pymc.network.cells import Cells
from lady_pymc.network.ties import Ties, spread
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.target import Layout

STRANGERS = 64  # for each actor, role and window
POOL_SIZE = 2**20


def special_cells(ties: Ties) -> np.ndarray:
    """Those that in some window are anything else than an observed zero between actors who are present."""
    return np.unique(np.concatenate([ties.edges, ties.hidden, ties.impossible]) % len(ties.cells))


class Sampled:
    """Strangers are drawn in proportion to their number of ties, plus half the mean.

    They are drawn afresh for every window and pass. Covariates are too costly for that, so a model that has some
    keeps its strangers.
    """

    def __init__(self, model: Specification, layout: Layout, threads: Threads, rng: np.random.Generator) -> None:
        ties, likelihood, covariates = model.modelled.ties, model.settings.likelihood, model.settings.covariates
        cells, self._other, self._threads = ties.cells, layout.other, threads
        if layout.own.shape[1] > WIDTH:
            most = model.settings.n_dims + WIDTH - layout.own.shape[1]
            raise ValueError(f"On a network this large, method='variational' allows n_dims= up to {most}.")
        # Without actors' paths, one end of a cell tells all.
        n_roles = len(cells.roles) if layout.actors.parts else 1
        self._share = len(cells.roles) / n_roles / 2  # of a cell, that each visit to it counts
        n_kept = 0 if not covariates.names else 2 * STRANGERS if layout.actors.parts else WIDTH
        special, ends = cells.pairs(special_cells(ties)), cells.split(ties.edges)[1:]
        self._lists, listed = [], []
        for role in range(n_roles):
            (rows, partners), (_, tied) = (_from_end(cells, pairs, role) for pairs in (special, ends))
            chance = np.bincount(tied, minlength=cells.n_actors) + (1 + len(tied)) / cells.n_actors / 2
            chance /= chance.sum()
            starts, partners, weight = _in_rows(rows, partners, chance, n_kept, rng)
            shape = (len(partners), ties.n_times, len(covariates.names), WIDTH)
            cure = "Use a wider window, drop_empty=True, or fewer covariates."
            require_memory(4.0 * n_roles * partners.size * shape[1] * (1 + shape[2]), "The lists of partners", cure)
            lists = Lists(
                layout.own[role],
                starts,
                partners,
                weight,
                np.empty((*shape[:2], WIDTH), np.float32),
                np.zeros(shape, np.float32),
                ties.present.copy(),
                rng.choice(cells.n_actors, POOL_SIZE + STRANGERS, p=chance).astype(np.uint32),
                (1 / (STRANGERS * chance)).astype(np.float32),
                0 if n_kept else STRANGERS // WIDTH,
                likelihood.size,
                likelihood.growth,
            )
            owners = np.broadcast_to(np.repeat(np.arange(cells.n_actors), np.diff(starts))[:, None], weight.shape)
            own, other = owners[weight > 0], partners[weight > 0].astype(int)
            listed.append(cells.number(other, own) if role else cells.number(own, other))
            self._lists.append(lists)
        self._fill(model, listed)

    def _fill(self, model: Specification, listed: list[np.ndarray]) -> None:
        """Look up the ties and the covariates of the cells on each role's lists."""
        ties, covariates = model.modelled.ties, model.settings.covariates
        distinct, places = np.unique(np.concatenate(listed), return_inverse=True)
        by_role = np.split(places, np.cumsum([len(cells) for cells in listed])[:-1])
        for t in range(ties.n_times):
            values, observed = ties.of_cells(t, distinct)
            design = covariates.values(model.net, model.first + t, distinct) if covariates.names else None
            for lists, own in zip(self._lists, by_role, strict=True):
                lists.values[:, t] = -1
                lists.values[:, t][lists.weight > 0] = np.where(observed, values, -1)[own]
                if design is not None:
                    lists.covariates[:, t].swapaxes(1, 2)[lists.weight > 0] = design[own]

    def add_gradient(self, paths: Pair, gradients: Pair, rng: np.random.Generator) -> None:
        sums = self._visit(paths, rng, gradient=gradients[0])
        gradients[1][0, :, :-1, 0] += self._share * sums.linear_gradient.sum(axis=0)

    def add_information(
        self, paths: Pair, partners: np.ndarray, weights: Pair, amount: float, rng: np.random.Generator
    ) -> None:
        sums = self._visit(paths, rng, information=(partners, weights[0], amount))
        weights[1][0, ..., 0] += amount * self._share * sums.linear_information.sum(axis=0)

    def log_likelihood(self, paths: Pair, rng: np.random.Generator) -> float:
        return self._share * float(self._visit(paths, rng, density=True).log_likelihood.sum())

    def _visit(
        self,
        paths: Pair,
        rng: np.random.Generator,
        *,
        gradient: np.ndarray | None = None,
        information: tuple[np.ndarray, np.ndarray, float] | None = None,
        density: bool = False,
    ) -> Sums:
        (n_groups, n_times), n_linear = paths[0].shape[:2], paths[1].shape[2] - 1
        partners, weight, amount = information or (paths[0], np.empty((0, 0, 0, 0, WIDTH), np.float32), 0.0)
        linear = np.zeros((n_groups, n_times, n_linear)), np.zeros((n_groups, n_times, n_linear, n_linear))
        gradient = np.zeros_like(paths[0]) if gradient is None else gradient
        sums = Sums(gradient, weight, *linear, np.zeros(n_groups * density))
        for lists, other in zip(self._lists, self._other, strict=False):
            table = _table(paths[0], other)
            tables = table, table if partners is paths[0] else _table(partners, other)
            offsets = rng.integers(POOL_SIZE, size=lists.present.shape[::-1])
            self._threads.share(partial(visit, lists, Pass(*paths, *tables, offsets), sums, amount), n_groups)
        return sums


def _from_end(cells: Cells, pairs: Pair, role: int) -> Pair:
    """Some cells as (actor in this role, partner)."""
    first, second = np.hstack([pairs, *cells.mirrors(*pairs)])
    return (second, first) if role else (first, second)


def _in_rows(
    actors: np.ndarray, partners: np.ndarray, chance: np.ndarray, n_kept: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`Lists.starts`, `partners` and `weight`. With `n_kept`, at least so many strangers fill each actor's rows."""
    n_actors, counts = len(chance), np.bincount(actors, minlength=len(chance))
    lengths = -(-(counts + n_kept) // WIDTH) * WIDTH
    firsts, owner = np.cumsum(lengths) - lengths, np.repeat(np.arange(n_actors), lengths)
    listed, weight = owner.copy(), np.zeros(len(owner), np.float32)
    if n_kept:
        listed = rng.choice(n_actors, len(owner), p=chance)
        strange = (listed != owner) & ~np.isin(owner * n_actors + listed, actors * n_actors + partners)
        weight[:] = strange / ((lengths - counts)[owner] * chance[listed])
    exact = spread(firsts, counts)
    listed[exact], weight[exact] = partners[np.argsort(actors, kind="stable")], 1
    return (
        np.append(firsts, len(owner)) // WIDTH,
        listed.astype(np.uint32).reshape(-1, WIDTH),
        weight.reshape(-1, WIDTH),
    )


def _table(path: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(actor, time, lane), with these columns of the paths in the first lanes."""
    table = aligned_zeros((len(path) * WIDTH, path.shape[1]), np.float32)
    table[..., : len(columns)] = from_lanes(path[:, :, columns], len(table))
    return table
