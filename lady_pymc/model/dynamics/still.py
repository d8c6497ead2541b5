"""A value that does not move, such as a fixed coefficient."""

from types import ModuleType

from lady_pymc.model.dynamics.base import Array, Smooth, Terms, register


@register
class Still(Smooth):
    name, label, description = "constant", "Normal", "nothing"
    noises = (None,)
    loading = (1.0,)
    reach = (0,)

    def terms(self, steps: Array, rate: Array, xp: ModuleType) -> Terms:
        return [(1.0, 0.0, 0.0)]
