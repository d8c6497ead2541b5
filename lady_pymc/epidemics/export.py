"""From a forecast, a fit or the data to each step's contacts."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pymc import Model

from lady_pymc._util.types import Duration, Seed
from lady_pymc.compat import Result
from lady_pymc.data.times.grid import fixed_width
from lady_pymc.model.clock import seconds
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.layers import ANY, layer_position, take_layer
from lady_pymc.posterior.draws import Draws
from lady_pymc.posterior.layers import in_layer
from lady_pymc.posterior.summaries.probability import sample_networks

if TYPE_CHECKING:
    from lady_pymc.epidemics.replay import Replay


def to_starsim(
    ahead: Result | DynamicNetwork,
    *,
    step: Duration | None = None,
    repeat: bool = False,
    draws: int | None = None,
    name: str = "contacts",
    random_seed: Seed = None,
    layer: Hashable | None = None,
    model: Model | None = None,
) -> "Replay":
    """A network for `starsim.Sim`, which plays one posterior draw's contacts in each run. It needs `[epidemics]`.

    The run with `rand_seed=k` takes draw k, modulo their number, so the runs of a `MultiSim` take one each. Agent i is
    the actor `network.actors[i]`, and the simulation must have that many agents. A disease's `beta` applies once for
    each window in which a pair has a contact. A directed tie goes from `p1` to `p2`.

    Args:
        ahead: The result of `forecast`, or of a fit. Or a `DynamicNetwork`, whose own contacts every run then gets.
        step: The time that a step of the simulation covers, from the first window on: a duration such as "1D", for
            dates and seconds, or a number in the times' unit. Nights and weekends are then steps without contacts.
            By default each step is the next window.
        repeat: Start again after the last step. Otherwise a longer simulation warns, and has no more contacts.
        draws: Use at most so many draws of each chain, evenly spaced; all by default.
        name: The network's name in the simulation.
        random_seed: Anything that `numpy.random.default_rng` takes.
        layer: The layer, by label, if there are several. By default a contact is a tie in any.
        model: The model, if it was written by hand.

    Returns:
        A `starsim.Network`, with `actors`, `n_steps`, `n_draws`, and in a simulation the `draw` that it plays.

    Examples:
        >>> import starsim as ss
        >>> contacts = lady.to_starsim(lady.forecast(idata, steps=5), draws=10)
        >>> flu = ss.SIR(beta={"contacts": 0.1}, init_prev=0.1, dur_inf=ss.days(3))
        >>> days = {"start": ss.days(0), "stop": ss.days(4), "dt": ss.days(1)}
        >>> sim = ss.Sim(n_agents=net.n_actors, networks=contacts, diseases=flu, verbose=0, **days).run()
        >>> len(sim.results.contacts.n_edges)
        5
    """
    try:
        from lady_pymc.epidemics.replay import Replay
    except ModuleNotFoundError as error:
        if error.name != "starsim":
            raise
        raise ImportError("to_starsim needs Starsim. Install lady-pymc with its extra [epidemics].") from None
    if not isinstance(ahead, DynamicNetwork):
        ahead = in_layer(ahead, layer)
    elif ahead.layers is not None or layer is not None:
        ahead = ahead._changed(
            ties=take_layer(ahead.ties, ANY if layer is None else layer_position(ahead.cells.layers, layer))
        )
    if (ahead if isinstance(ahead, DynamicNetwork) else Draws(ahead, model).network).two_mode:
        raise ValueError("Starsim needs ties among people, and those of a two-mode network join two kinds.")
    if isinstance(ahead, DynamicNetwork):
        net, steps = ahead, _steps(ahead.times, step)
        runs = [net.cells.split(net.ties.edges)]
    else:
        source = Draws(ahead, model)
        net, steps = source.network, _steps(source.times, step)
        drawn = sample_networks(ahead, draws=draws, random_seed=random_seed, model=model).values
        runs = [np.nonzero(one if net.directed else np.triu(one)) for chain in drawn for one in chain]
    contacts = [
        np.vstack(np.unique([steps[window], first, second], axis=1, return_counts=True)).astype(np.int32)
        for window, first, second in runs
    ]
    return Replay(contacts, net.actors, int(steps[-1]) + 1, bool(repeat), name=name)


def _steps(times: pd.Index, step: Duration | None) -> np.ndarray:
    """The simulation's step in which each window starts."""
    if not len(times):
        raise ValueError("There is no window to simulate on. Select at least one.")
    if step is None:
        return np.arange(len(times))
    try:
        width = fixed_width(step)
    except ValueError:
        raise ValueError(f"step= must be a positive number, or a duration such as 1h or 1D, not {step!r}.") from None
    if isinstance(width, pd.Timedelta):
        if isinstance(times, pd.DatetimeIndex) and not width % pd.Timedelta(days=1):
            times = times.tz_localize(None)  # a day on which the clocks change is one day
        width = width.total_seconds()
    elif isinstance(times, pd.DatetimeIndex):
        raise ValueError(f"The times are dates, so step= needs a unit, as in {width}h or {width}D.")
    return np.floor((seconds(times) - seconds(times)[0]) / width + 1e-9).astype(np.int64)
