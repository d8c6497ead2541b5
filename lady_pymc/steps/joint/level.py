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

    Each layer has a level of its own. Without `rng` the level goes to its mean.
    """
    n, baseline = target.actors.n_blocks, target.linear_parts.get("baseline")
    effects = ((part, n_ends, layer) for part, n_ends in target.effects.items() for layer in range(part.width))
    for part, n_ends, layer in effects:
        if baseline is None or part.width != baseline.width:
            continue
        if any(p.process.dynamics.name != "random_walk" for p in (part, baseline)):
            continue
        k, b = part.components.start + layer, baseline.components.start + layer
        precision, pull = np.zeros((2, target.n_times))
        for blocks, component, count, sign in ((actors, k, n, 1), (linear, b, 1, -n_ends)):
            variance = from_lanes(blocks.variance[:, :, component], count)[:, np.minimum(np.arange(target.n_times), 1)]
            noise = blocks.motion.noise[:, component]
            inverse = np.divide(1, noise * variance, where=noise > 0, out=np.zeros(variance.shape))
            slope = np.full(variance.shape, float(sign))  # of the innovations, of which the first is whitened
            slope[:, 0] /= from_lanes(blocks.root[:, component, component], count)
            precision += (inverse * slope**2).sum(axis=0)
            pull -= (inverse * slope * from_lanes(blocks.innovation[:, :, component], count)).sum(axis=0)
        steps = pull if rng is None else pull + np.sqrt(precision) * rng.standard_normal(len(pull))
        moves = (actors.motion.noise[:, k] > 0) & (linear.motion.noise[:, b] > 0)
        moves[0] &= all(np.count_nonzero(np.tril(p.process.root, -1)) == 0 for p in (part, baseline))
        level = np.cumsum(np.divide(steps, precision, where=moves, out=np.zeros(len(steps))))
        actors.state[:, :, k] += to_lanes(np.tile(level, (n, 1)))
        linear.state[0, :, b, 0] -= n_ends * level
        refresh(actors)
        refresh(linear)
