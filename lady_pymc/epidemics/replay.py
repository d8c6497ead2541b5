"""The Starsim network that plays prepared contacts."""

import warnings
from dataclasses import dataclass
from types import EllipsisType

import numpy as np
import pandas as pd
import starsim as ss


@dataclass(frozen=True)
class _Shared:
    """Starsim copies a network for each run. The contacts never change, so the copies share them."""

    runs: list[np.ndarray]

    def __deepcopy__(self, memo: dict[int, object]) -> "_Shared":
        return self


class Replay(ss.Network):
    """`contacts` has an array for each draw, sorted by step. Its rows are the step, two agents, and their windows."""

    def __init__(self, contacts: list[np.ndarray], actors: pd.Index, n_steps: int, repeat: bool, name: str) -> None:
        super().__init__(name=name, label=name)
        self.meta.windows = ss.dtypes.int
        self._contacts, self.actors, self.repeat = _Shared(contacts), actors, repeat
        self.n_steps, self.n_draws = n_steps, len(contacts)
        self.draw: int | None = None

    def init_pre(self, sim: ss.Sim) -> None:
        super().init_pre(sim)
        if len(sim.people) != len(self.actors):
            raise ValueError(
                f"The network has {len(self.actors):,} actors, but the simulation has {len(sim.people):,} agents. "
                f"Give it n_agents={len(self.actors)}."
            )
        if self.t.npts > self.n_steps and not self.repeat:
            warnings.warn(
                f"The simulation has {self.t.npts:,} steps, and nobody meets after the first {self.n_steps:,}. "
                "Forecast further, stop earlier, or pass repeat=True to to_starsim.",
                stacklevel=2,
            )

    def add_pairs(self) -> None:
        self.draw = int(self.sim.pars.rand_seed or 0) % self.n_draws
        contacts, now = self._contacts.runs[self.draw], self.ti % self.n_steps if self.repeat else self.ti
        first, second, windows = contacts[1:, slice(*contacts[0].searchsorted([now, now + 1]))]
        living = self.sim.people.alive.uids
        kept = np.isin(first, living) & np.isin(second, living)
        beta = np.ones(kept.sum(), ss.dtypes.float)
        self.edges.update(p1=ss.uids(first[kept]), p2=ss.uids(second[kept]), beta=beta, windows=windows[kept])

    def step(self) -> None:
        self.add_pairs()

    def net_beta(
        self, disease_beta: float, inds: np.ndarray | EllipsisType | None = None, disease: ss.Disease | None = None
    ) -> np.ndarray:
        """Each window of contact is one more chance of transmission."""
        inds = ... if inds is None else inds
        once = np.minimum(self.edges.beta[inds] * disease_beta, 1)
        return (1 - (1 - once) ** self.edges.windows[inds]).astype(ss.dtypes.float)
