"""A process that the package does not have: a path that halves in each unit of time."""

from lady_pymc.model.dynamics import Dynamics, register


@register
class Fading(Dynamics):
    name, label, description = "fading", "Fading", "fading away"
    noises, loading, reach = ("jolt",), (1.0,), (0,)
    prior = (30.0, 30.0)

    def terms(self, steps, rate, xp):
        return [(0.5**steps, 0.0, 1 - 0.25**steps)]
