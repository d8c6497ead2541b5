"""The draws of a likelihood's own parameters."""

from copy import copy

import numpy as np
import xarray as xr

from lady_pymc.model.learned import Hurdle, Learned
from lady_pymc.model.learned.hurdle import PAST, PastCounts
from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.names import TIME
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import ALL, Selection
from lady_pymc.posterior.logits import by_sample


class Parameters:
    """Those of a posterior. `values` has them by name, as (*`dims`, sample); for most likelihoods, none."""

    def __init__(self, likelihood: Likelihood, posterior: xr.Dataset, net: DynamicNetwork) -> None:
        self.dims = {n: likelihood.dims(n) for n in likelihood.names()} if isinstance(likelihood, Learned) else {}
        if missing := [name for name in self.dims if name not in posterior]:
            raise ValueError(
                f"The posterior lacks {', '.join(missing)}, which the likelihood needs. Leave nothing out of "
                "`var_names`, and do not replace the likelihood's own variables."
            )
        self.values = {name: by_sample(posterior[name].variable, *dims) for name, dims in self.dims.items()}
        self._likelihood, self._cells, self._n_times = likelihood, net.cells, net.n_times
        self._past = PastCounts(net.ties) if isinstance(likelihood, Hurdle) else None

    def in_any_window(self) -> Likelihood:
        """The likelihood with those that all windows share."""
        shared = {name: values for name, values in self.values.items() if values.ndim == 1}
        return self._likelihood.given(shared) if isinstance(self._likelihood, Learned) else self._likelihood

    def at(self, window: int, before: int, dyads: Selection = ALL, samples: Selection = ALL) -> Likelihood:
        """The likelihood of (dyad, sample) logits in a window, which has so many of the network's `before` it."""
        if not isinstance(self._likelihood, Learned):
            return self._likelihood
        cells = np.arange(*dyads.indices(len(self._cells))) if isinstance(dyads, slice) else dyads
        values = {n: (v[window] if TIME in self.dims[n] else v)[..., samples] for n, v in self.values.items()}
        if name := self._likelihood.by_actor:
            values[name] = values[name][self._cells.pairs(cells)[0]]
        if self._past is not None:
            values[PAST] = self._past.before(before, cells)[:, None]
        return self._likelihood.given(values)

    def in_new_window(self, samples: slice, rng: np.random.Generator) -> Likelihood:
        """The likelihood of a window after the network's last."""
        new = copy(self)
        new.carry(samples, np.array([-1]), rng)
        return new.at(0, self._n_times)

    def carry(self, samples: Selection, windows: np.ndarray, rng: np.random.Generator) -> None:
        """Keep these samples and windows. Window −1 is a new one, which is drawn from the windows' distribution."""
        self.values = {name: values[..., samples] for name, values in self.values.items()}
        if isinstance(self._likelihood, Learned) and (name := self._likelihood.by_window):
            median, spread = (self.values[parent] for parent in self._likelihood.parents())
            new = median * np.exp(spread * rng.standard_normal((len(windows), len(median))))
            self.values[name] = np.where(windows[:, None] < 0, new, self.values[name][windows])
