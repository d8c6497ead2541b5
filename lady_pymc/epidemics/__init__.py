"""Networks for epidemic models. The simulator is Starsim's, and is imported only when it is asked for."""

from lady_pymc.epidemics.export import to_starsim

__all__ = ["to_starsim"]
