"""The paper's steps 1 to 3: the augmentation, and a draw of every block."""

import numpy as np

from lady_pymc.kernels import gibbs, polya_gamma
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
