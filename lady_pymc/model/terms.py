"""The terms of the logit: the one description that the graph, the kernels, the summaries and the forecasts read."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from lady_pymc._util.wording import counted
from lady_pymc.model.dynamics import DYNAMICS
from lady_pymc.model.forms import Dot, Effect, Form, LayerEffect, LayerLevel, Linear, Offset, WeightedDot, axes_of
from lady_pymc.model.names import ACTOR, COVARIATE, DIM, LAYER, TEMPO
from lady_pymc.model.processes import Process
from lady_pymc.network.cells import Cells

if TYPE_CHECKING:
    from lady_pymc.model.settings import Settings

SHRINKAGE = 0.5  # with shrinkage, the prior scale of each dimension's variances over that of the one before
WEIGHT = "weight"  # of each dimension in each layer. The positions take the scale, so its prior is standard normal.
#: A user's own term in a graph, and in a forecast the effect of the history that it simulated.
OFFSETS = Offset("offset"), Offset("history_effect")

TERMS: dict[str, "Term"] = {}


class Term(ABC):
    """Some processes, and how their paths enter the logit. To add another, subclass this and `register` it."""

    name: str

    def is_on(self, settings: "Settings") -> bool:
        """By default, the option `<name>=True` adds a term to a model."""
        return self.name in settings.switches

    @abstractmethod
    def processes(self, settings: "Settings") -> list[Process]: ...

    @abstractmethod
    def forms(self, roles: tuple[str, ...]) -> list[Form]:
        """A row has the first of the `roles` and a column the last. With one role, treat the two alike."""

    def layered_forms(self, roles: tuple[str, ...]) -> list[Form]:
        """Those in a network with layers. By default a term is the same in all."""
        return self.forms(roles)

    def describe(self, settings: "Settings") -> list[str]:
        """What it lets change in time, for the report."""
        return [self.name]


def register(kind: type[Term]) -> type[Term]:
    TERMS[kind.name] = kind()
    return kind


def forms_of(names: Collection[str], cells: Cells) -> list[Form]:
    """The summands of the logit that is made of these arrays."""
    makers = (term.layered_forms if cells.layers else term.forms for term in TERMS.values())
    known = [*(form for make in makers for form in make(cells.roles)), *OFFSETS]
    forms = [form for form in known if all(name in names for name in form.axes)]
    if unread := set(names) - set(axes_of(forms)):
        raise ValueError(f"No term of the logit reads {', '.join(sorted(unread))}.")
    return forms


@register
class Baseline(Term):
    name = "baseline"

    def is_on(self, settings: "Settings") -> bool:
        return True

    def processes(self, settings: "Settings") -> list[Process]:
        # It has a tempo of its own, since a whole network can fall silent while nobody changes places.
        priors, tempo = settings.priors, "baseline_tempo" if settings.tempo else None
        dynamics, dims, start = DYNAMICS[settings.dynamics], (LAYER,) * settings.layered, priors.initial_variance
        return [Process.of(self.name, dynamics, dims, priors, variance_dims=dims, start=start, tempo=tempo)]

    def forms(self, roles: tuple[str, ...]) -> list[Form]:
        return [Linear(self.name)]

    def layered_forms(self, roles: tuple[str, ...]) -> list[Form]:
        return [LayerLevel(self.name)]

    def describe(self, settings: "Settings") -> list[str]:
        return ["the overall rate of contact"]


@register
class Positions(Term):
    name = "position"

    def is_on(self, settings: "Settings") -> bool:
        return settings.n_dims > 0

    def processes(self, settings: "Settings") -> list[Process]:
        return [
            Process.of(
                role + self.name,
                DYNAMICS[settings.dynamics],
                (ACTOR, DIM),
                settings.priors,
                variance_dims=() if settings.isotropic else (DIM,) if settings.pooled else (ACTOR, DIM),
                start=None if settings.shrinkage or settings.isotropic else settings.priors.initial_variance,
                shrink=SHRINKAGE ** np.arange(settings.n_dims) if settings.shrinkage else 1.0,
                tempo=TEMPO if settings.tempo else None,
            )
            for role in settings.roles
        ] + [Process.of(WEIGHT, DYNAMICS["constant"], (LAYER, DIM), settings.priors, start=1.0)] * settings.layered

    def forms(self, roles: tuple[str, ...]) -> list[Form]:
        return [Dot(roles[0] + self.name, roles[-1] + self.name)]

    def layered_forms(self, roles: tuple[str, ...]) -> list[Form]:
        return [WeightedDot(roles[0] + self.name, roles[-1] + self.name, WEIGHT)]

    def describe(self, settings: "Settings") -> list[str]:
        return [f"positions in {counted(settings.n_dims, 'dimension')}"]


@register
class Sociality(Term):
    name = "sociality"

    def is_on(self, settings: "Settings") -> bool:
        return settings.sociality

    def processes(self, settings: "Settings") -> list[Process]:
        dynamics, dims = DYNAMICS[settings.dynamics], (ACTOR, LAYER) if settings.layered else (ACTOR,)
        own = () if settings.pooled else dims
        names, tempo = (role + self.name for role in settings.roles), TEMPO if settings.tempo else None
        return [Process.of(name, dynamics, dims, settings.priors, variance_dims=own, tempo=tempo) for name in names]

    def forms(self, roles: tuple[str, ...]) -> list[Form]:
        return [Effect(roles[0] + self.name, 0), Effect(roles[-1] + self.name, 1)]

    def layered_forms(self, roles: tuple[str, ...]) -> list[Form]:
        return [LayerEffect(roles[0] + self.name, 0), LayerEffect(roles[-1] + self.name, 1)]

    def describe(self, settings: "Settings") -> list[str]:
        return ["each person's activity"]


@register
class Coefficients(Term):
    name = "coefficient"

    def is_on(self, settings: "Settings") -> bool:
        return bool(settings.covariates.names)

    def processes(self, settings: "Settings") -> list[Process]:
        dynamics, priors = DYNAMICS["random_walk" if settings.covariates.varying else "constant"], settings.priors
        dims = (COVARIATE,)
        return [Process.of(self.name, dynamics, dims, priors, variance_dims=dims, start=priors.coefficient_variance)]

    def forms(self, roles: tuple[str, ...]) -> list[Form]:
        return [Linear(self.name, "covariates")]

    def describe(self, settings: "Settings") -> list[str]:
        return ["the effects of the covariates"] * settings.covariates.varying
