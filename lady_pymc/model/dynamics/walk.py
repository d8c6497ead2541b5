"""Brownian motion."""

from types import ModuleType

from lady_pymc.model.dynamics.base import Array, Dynamics, Terms, register


@register
class Walk(Dynamics):
    name, label, description = "random_walk", "RandomWalk", "random walks"
    noises = ("step",)
    loading = (1.0,)
    reach = (1,)

    def terms(self, steps: Array, rate: Array, xp: ModuleType) -> Terms:
        return [(1.0, 0.0, steps)]
