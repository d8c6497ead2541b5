"""The step method of the latent states."""

import numpy as np
import pymc as pm
from pymc.util import RandomGenerator
from pytensor.tensor import TensorVariable

from lady_pymc._util.arguments import check_choice
from lady_pymc.model.forms import Linear
from lady_pymc.model.graph.state import StateRV
from lady_pymc.steps import collapsed, hamiltonian, starts
from lady_pymc.steps.base import TUNING, GraphStep, Statistics, Variables
from lady_pymc.steps.dependence import consumers, path_refusal
from lady_pymc.steps.flow import Threads
from lady_pymc.steps.joint import JointMove
from lady_pymc.steps.scales import learned_variances
from lady_pymc.steps.search.laplace import Laplace
from lady_pymc.steps.search.modes import ModeSearch
from lady_pymc.steps.sources import Point, is_random, state_behind
from lady_pymc.steps.sweep import sweep
from lady_pymc.steps.target import Target

# Beside the joint move, or where actors have no paths, a Gibbs sweep adds little for its cost. It brings a chain in
# from its start, and frees one whose trajectories keep failing.
FIRST_SWEEPS, SWEEP_SHARE = 20, 0.1


class PolyaGammaFFBS(GraphStep):
    """Samples the latent states behind a `LatentSpaceBernoulli`. `pm.sample` assigns it by itself.

    A step draws the Pólya-gamma variables, and then each actor's whole block and the baseline's by FFBS.
    They are forgotten afterwards, so that other steps may treat them as integrated out.

    Args:
        vars: The `_state` variables to sample; by default all.
        method: "auto" adds to each step a Hamiltonian move on all states and a move of the actors' own
            `Variance`s, and to the warm-up a search for the best mode. For isotropic paths it instead moves
            the states together with their tempo and variances, and sweeps only now and then.
            "gibbs" is the paper's sweep alone.
        polya_gamma: "native" for our kernel, or "library" for `polyagamma`.
        threads: Threads for the Hamiltonian move. The draws do not depend on it.

    Examples:
        >>> with lady.build_model(net):
        ...     step = lady.steps.PolyaGammaFFBS(method="gibbs")
    """

    name = "polya_gamma_ffbs"
    claims = StateRV
    #: The sweeps of warm-up, over whose first half the search is spread. PyMC 5 does not tell; this is its default.
    warm_up = 1000
    stats_dtypes_shapes = TUNING | {
        "acceptance": (np.float64, []),
        "leapfrog_size": (np.float64, []),
        "leapfrog_steps": (np.int64, []),
    }

    def __init__(
        self,
        vars: Variables = None,
        *,
        method: str = "auto",
        polya_gamma: str = "native",
        threads: int = 1,
        model: pm.Model | None = None,
        rng: RandomGenerator = None,
        initial_point: Point | None = None,
        compile_kwargs: dict[str, object] | None = None,
    ) -> None:
        check_choice("method", method, ("auto", "gibbs"))
        check_choice("polya_gamma", polya_gamma, ("native", "library"))
        self.method, self.polya_gamma, self.threads = method, polya_gamma, threads
        super().__init__(vars, model, rng, initial_point)

    @classmethod
    def refusal(cls, model: pm.Model, rv: TensorVariable, rvs: list[TensorVariable]) -> str | None:
        if reason := path_refusal(model, rv):
            return reason
        [(edges, number)] = consumers(model, rv)
        terms, name = edges.owner.op.named(edges.owner.inputs), edges.owner.op.terms[number - 1]
        for form in (form for form in edges.owner.op.forms if name in form.axes):
            if isinstance(form, Linear) and form.features and is_random(model, terms[form.features]):
                return "its covariates are random"
            for state in (state_behind(terms[key]) for key in (*(form.factors or ()), form.multiplier) if key):
                if state not in rvs or path_refusal(model, state):
                    both = "positions and their weights" if form.multiplier else "positions of senders and of receivers"
                    return f"the {both} can only be sampled together"
        return None

    @classmethod
    def group(cls, model: pm.Model, rvs: list[TensorVariable]) -> list[list[TensorVariable]]:
        groups: dict[TensorVariable, list[TensorVariable]] = {}
        for rv in rvs:
            groups.setdefault(consumers(model, rv)[0][0], []).append(rv)
        return list(groups.values())

    def read(self, model: pm.Model, rvs: list[TensorVariable]) -> None:
        self.target = Target(model, consumers(model, rvs[0])[0][0], rvs)
        variances = learned_variances(model, self.target, rvs) if self.method == "auto" else []
        self._search, self._collapsible = ModeSearch(Laplace(self.target, variances)), collapsed.candidates(variances)
        serves = self.method == "auto" and JointMove.serves(self.target)
        self.joint = JointMove(model, self.target, rvs) if serves else None

    def setup_chain(self, rng: RandomGenerator, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.warm_up = tune

    def move(self, point: dict[str, np.ndarray]) -> Statistics:
        if self.tune and self._search.proceed(point, self.memory, self.rng, self.warm_up):
            hamiltonian.forget(self.memory)
        field = self.target.load(point)
        if starts.is_blank(field):
            starts.scatter(self.target, field, self.rng)
            # Its turns of the positions would change the logits of layers.
            if self.method == "auto" and self.joint is None and not len(self.target.factor):
                self._search.begin(self.memory)
        field = self.target.augmented(field, point, self.rng)
        proposal = collapsed.Proposal(self._collapsible, field.actors, point, self.rng) if self._collapsible else None
        needs_sweep = self.joint is None and bool(self.target.actors.parts)
        if needs_sweep or self.memory.get("n_tuned", 0) < FIRST_SWEEPS or self.rng.random() < SWEEP_SHARE:
            sweep(self.target, field, self.rng, library=self.polya_gamma == "library", proposal=proposal)
        if proposal is not None:
            proposal.conclude(field.actors, point)
        stats = {"acceptance": 1.0, "leapfrog_size": 0.0, "leapfrog_steps": 0}
        with Threads(field.dyads.observed.size, self.threads) as threads:
            if self.joint is not None:
                stats = self.joint(field, point, self.memory, self.rng, self.tune, threads)
            elif self.method == "auto":
                stats = hamiltonian.move(self.target, field, self.memory, self.rng, self.tune, threads)
        self.target.store(field, point)
        return stats
