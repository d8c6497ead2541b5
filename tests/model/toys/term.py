"""A term that the package does not have: an appeal that draws ties to an actor, and never changes."""

from lady_pymc.model.dynamics import DYNAMICS
from lady_pymc.model.forms import Effect
from lady_pymc.model.processes import Process
from lady_pymc.model.terms import Term, register


@register
class Appeal(Term):
    name = "appeal"

    def processes(self, settings):
        return [Process.of(self.name, DYNAMICS["constant"], ("actor",), settings.priors, start=4.0)]

    def forms(self, roles):
        return [Effect(self.name, side) for side in {len(roles) - 1, 1}]
