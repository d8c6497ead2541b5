"""An Ornstein-Uhlenbeck deviation from a home that is a Brownian motion, exact for any step.

The deviation's variance is the stationary one.
"""

from types import ModuleType

from lady_pymc.model.dynamics.base import Array, Dynamics, Terms, register


@register
class Reverting(Dynamics):
    name, label, description = "reverting", "Reverting", "reversion to a slowly moving home"
    noises = ("deviation", "home")
    loading = (1.0, 1.0)
    reach = (0, 1)
    hidden = (1.0, -1.0)
    has_rate = True

    def terms(self, steps: Array, rate: Array, xp: ModuleType) -> Terms:
        return [(xp.exp(-rate * steps), 0.0, -xp.expm1(-2 * rate * steps)), (1.0, 0.0, steps)]
