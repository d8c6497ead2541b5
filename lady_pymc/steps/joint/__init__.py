"""The Hamiltonian move of isotropic models, which takes the tempo and the variances along."""

from lady_pymc.steps.joint.move import JointMove

__all__ = ["JointMove"]
