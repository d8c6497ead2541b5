"""Likelihoods with parameters of their own."""

from lady_pymc.model.learned.base import Learned
from lady_pymc.model.learned.dispersed import Dispersed
from lady_pymc.model.learned.hurdle import Hurdle
from lady_pymc.model.learned.reciprocal import Reciprocal

#: By the name under which a result stores them.
LEARNED: dict[str, type[Learned]] = {kind.__name__: kind for kind in (Dispersed, Hurdle, Reciprocal)}

__all__ = ["LEARNED", "Dispersed", "Hurdle", "Learned", "Reciprocal"]
