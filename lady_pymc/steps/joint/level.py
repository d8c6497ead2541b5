"""A Gibbs draw of the level that the socialities and the baseline can trade.

Adding a path to every actor's sociality and taking it from the baseline changes no logit. Only the priors hold that
path, so moves that the data restrain would take very long to explore it.
"""

import numpy as np

from lady_pymc.kernels.blocks import Blocks, refresh
from lady_pymc.kernels.simd import from_lanes, to_lanes
from lady_pymc.steps.target import Layout


def redraw(target: Layout, actors: Blocks, linear: Blocks, rng: np.random.Generator | None) -> None:
    """For each additive process that is a random walk, as the baseline is. Their steps are then independent.

    Without `rng` the level goes to its mean.
    """
    n = target.actors.n_blocks
    for part, n_ends in target.effects.items() if target.has_baseline else ():
        k = part.components.start
        if any(p.process.dynamics.name != "random_walk" for p in (part, target.linear.parts[0])):
            continue
        precision, pull = np.zeros((2, target.n_times))
        for blocks, component, count, sign in ((actors, k, n, 1), (linear, 0, 1, -n_ends)):
            variance = from_lanes(blocks.variance[:, :, component], count)[:, np.minimum(np.arange(target.n_times), 1)]
            noise = blocks.motion.noise[:, component]
            inverse = np.divide(1, noise * variance, where=noise > 0, out=np.zeros(variance.shape))
            slope = np.full(variance.shape, float(sign))  # of the innovations, of which the first is whitened
            slope[:, 0] /= from_lanes(blocks.root[:, component, component], count)
            precision += (inverse * slope**2).sum(axis=0)
            pull -= (inverse * slope * from_lanes(blocks.innovation[:, :, component], count)).sum(axis=0)
        steps = pull if rng is None else pull + np.sqrt(precision) * rng.standard_normal(len(pull))
        moves = (actors.motion.noise[:, k] > 0) & (linear.motion.noise[:, 0] > 0)
        level = np.cumsum(np.divide(steps, precision, where=moves, out=np.zeros(len(steps))))
        actors.state[:, :, k] += to_lanes(np.tile(level, (n, 1)))
        linear.state[0, :, 0, 0] -= n_ends * level
        refresh(actors)
        refresh(linear)
