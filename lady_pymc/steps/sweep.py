"""The paper's steps 1 to 3: the augmentation, and a draw of every block."""

import numpy as np

from lady_pymc.kernels import gibbs, layers, polya_gamma
from lady_pymc.kernels.blocks import draw_block
from lady_pymc.kernels.simd import WIDTH
from lady_pymc.kernels.tiles import shapes_and_logits
from lady_pymc.steps.collapsed import Proposal
from lady_pymc.steps.target import Field, Target


def sweep(
    target: Target, field: Field, rng: np.random.Generator, *, library: bool = False, proposal: Proposal | None = None
) -> None:
    """Redraw the states in `field`. With `library`, every ω comes from `polyagamma`."""
    dyads, actors, linear = field
    omega = np.empty((0, 0, WIDTH))
    if library or not target.all_summed:
        shapes, logits = shapes_and_logits(dyads, actors.path, linear.path)
        omega = polya_gamma.draw(shapes, logits, rng, library=library)
    normals = target.actors.normal(rng, actors), target.linear.normal(rng, linear)
    rows = np.empty((target.actors.n_blocks, 0)) if proposal is None else proposal.rows
    gibbs.sweep(*field, gibbs.Sums.zeros(dyads, actors), omega, polya_gamma.new_streams(rng), *normals, rows)
    if len(dyads.factor):
        redraw_factors(field, normals[1], rng, library=library)


def redraw_factors(field: Field, normal: np.ndarray, rng: np.random.Generator, *, library: bool = False) -> None:
    """The linear block of a network with layers. Its features have moved with the actors, so it gets ω of its own."""
    dyads, actors, linear = field
    shapes, logits = shapes_and_logits(dyads, actors.path, linear.path)
    omega = polya_gamma.draw(shapes, logits, rng, library=library)
    lower, gradient = (sums.sum(axis=-1) for sums in layers.linear_evidence(dyads, actors.path, linear.path, omega))
    weight = np.tril(lower) + np.tril(lower, -1).mT
    shift = gradient + np.einsum("tab,tb->ta", weight, linear.path[0, :, :-1, 0])
    draw_block(linear, np.int64(0), np.ascontiguousarray(weight), shift, normal, np.empty(0))
