"""The nested Gaussian process: a value, its slope, and the drift of the slope."""

from types import ModuleType

from lady_pymc.model.dynamics.base import Array, Smooth, Terms, register


@register
class Nested(Smooth):
    name, label, description = "nested", "NestedGP", "nested Gaussian processes"
    noises = (None, "slope", "drift")
    loading = (1.0, 0.0, 0.0)
    reach = (0, 3, 5)
    hidden = (0.0, 0.0, 1.0)

    def terms(self, steps: Array, rate: Array, xp: ModuleType) -> Terms:
        return [(1.0, steps, 0.0), (1.0, steps, steps), (1.0, 0.0, steps)]
