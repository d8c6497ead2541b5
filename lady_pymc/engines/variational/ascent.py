"""The climb of one model's evidence bound: its pace, its rounds, and when it has settled."""

from dataclasses import replace

import numpy as np

from lady_pymc.engines.points import Points
from lady_pymc.engines.run import Arrays
from lady_pymc.engines.variational.approximation import Approximation
from lady_pymc.engines.variational.evidence import AllPairs, Evidence
from lady_pymc.engines.variational.learning import learning
from lady_pymc.engines.variational.sampled import STRANGERS, Sampled, special_cells
from lady_pymc.engines.variational.start import spectral_start
from lady_pymc.model.build import Specification
from lady_pymc.model.graph.state import StateRV
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.target import Layout, Target

VISIT_COST = 2  # of a cell on a list, against that of one among all pairs
UPDATES_PER_ROUND = 3
# A round is level if it gains less than so much for each edge, or less than the noise of a gain: so much for the root
# of the number of states.
TOLERANCE, NOISE = 1e-2, 0.25
GAP = 1.5  # between the variances of two axes, beyond which the lesser may be noise
HALVINGS = 4  # the fit has settled once so many level rounds have halved its pace


class Ascent:
    """It begins at `start`, which is by variable name, or else at the network's leading singular vectors."""

    def __init__(self, model: Specification, start: Arrays | None, threads: Threads, rng: np.random.Generator) -> None:
        self.model, self._threads, self._rng = model, threads, rng
        self._layout, evidence = _evidence(model, threads, rng)
        self.points = Points(model.graph, self._layout, np.float32)
        self._kept = self.points.first(start or {})
        if start is None:
            spectral_start(model, self._layout, self._kept, rng)
        self.approximation = Approximation(model.graph, self._layout, evidence, threads, self._kept)
        self.rounds, self.halvings, self._most_pace, self._seed = 0, 0, 1.0, rng.integers(2**63)
        self._tolerance = max(TOLERANCE * model.modelled.n_edges, NOISE * sum(map(np.size, self._kept.values())) ** 0.5)
        self._restart()

    @property
    def settled(self) -> bool:
        return self.halvings == HALVINGS

    def _restart(self) -> None:
        self.approximation.restart(self._kept, self._rng)
        self.bound = self._estimate()

    def _estimate(self) -> float:
        """From the same draws each time, so that gains have little noise."""
        return self.approximation.bound(np.random.default_rng(self._seed))

    def round(self) -> None:
        """Improve the approximation. A round that diverges is taken back."""
        self.rounds += 1
        with np.errstate(all="ignore"):
            for _ in range(UPDATES_PER_ROUND):
                self.approximation.improve(self._most_pace / 2**self.halvings, self._rng, learns=self.rounds > 1)
            gain = (bound := self._estimate()) - self.bound
        if not gain > -0.1 * abs(self.bound) - 20 * self._tolerance:
            self._most_pace /= 2
            self._restart()
        else:
            self.halvings += self.rounds > 3 and gain < self._tolerance
            self._kept, self.bound = dict(self.approximation.point), bound

    def with_fewer_dims(self) -> "Ascent | None":
        """That of an isotropic model with the leading axes of these positions, if their variances have a gap.

        It keeps at least a quarter of them, and goes on from this round.
        """
        values, names = self.points.record(self._kept), [part.process.name for part in self._layout.positions]
        n_dims = self.model.settings.n_dims
        rows = np.concatenate([values[name.removesuffix("_state")].reshape(-1, n_dims) for name in names])
        variances, axes = (found[..., ::-1] for found in np.linalg.eigh(rows.T @ rows))
        fewest = -(-n_dims // 4)
        gaps = variances[fewest - 1 : -1] / variances[fewest:]
        if gaps.max() < GAP:
            return None
        n_dims = fewest + int(gaps.argmax())
        model = replace(self.model, settings=replace(self.model.settings, n_dims=n_dims))
        start = values | {name: values[name] @ axes[:, :n_dims] for name in names}
        smaller = Ascent(model, start, self._threads, self._rng)
        smaller.rounds = self.rounds
        return smaller


def _evidence(model: Specification, threads: Threads, rng: np.random.Generator) -> tuple[Layout, Evidence]:
    """Whichever costs less."""
    graph, ties = model.graph, model.modelled.ties
    arguments = graph, graph["edges"], [rv for rv in graph.free_RVs if isinstance(rv.owner.op, StateRV)]
    special = special_cells(ties)
    visits = 2 * len(special) + STRANGERS * ties.cells.n_actors * len(ties.cells.roles)
    if VISIT_COST * visits < len(ties.cells) and model.net.effort is None and not ties.cells.layers:
        layout = Layout(*arguments)
        return layout, learning(model, layout, Sampled(model, special, layout, threads, rng))
    target = Target(*arguments)
    return target, learning(model, target, AllPairs(target.dyads, threads, target.places))
