"""What likelihoods with parameters share. Every parameter is positive, and has a log-normal prior."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from lady_pymc.model.likelihoods import Likelihood
from lady_pymc.model.names import ACTOR, TIME

Values = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Learned(Likelihood):
    """Its methods need the `values` of its parameters, whose last axis is the samples', as that of the logits is."""

    values: Values = field(default_factory=dict, compare=False, repr=False)
    #: For each parameter but `by_window`, its prior's median and the standard deviation of its logarithm.
    priors: ClassVar[Mapping[str, tuple[float, float]]]
    #: A parameter with a value for each window. Its own median and spread are `<name>_median` and `<name>_spread`.
    by_window: ClassVar[str | None] = None
    #: A factor on `by_window` with a value for each actor, of which a cell reads that of its sender.
    by_actor: ClassVar[str | None] = None
    #: For the report.
    words: ClassVar[str]

    @classmethod
    def names(cls) -> list[str]:
        return [*cls.priors, *filter(None, [cls.by_window])]

    @classmethod
    def dims(cls, name: str) -> tuple[str, ...]:
        return (TIME,) if name == cls.by_window else (ACTOR,) if name == cls.by_actor else ()

    @classmethod
    def parents(cls) -> tuple[str, ...]:
        """The median and the spread of `by_window`, which the ties do not read."""
        return (f"{cls.by_window}_median", f"{cls.by_window}_spread") if cls.by_window else ()

    @classmethod
    def inputs(cls) -> list[str]:
        """The parameters that the ties read."""
        return [name for name in cls.names() if name not in cls.parents()]

    def given(self, values: Values) -> Self:
        return replace(self, values=values)
