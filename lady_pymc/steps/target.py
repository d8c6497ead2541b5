"""The conditional posterior of a network's latent states, laid out for the kernels."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from lady_pymc.kernels.blocks import Blocks
from lady_pymc.kernels.polya_gamma import is_summed
from lady_pymc.kernels.tiles import Dyads, Tiling, term_tables
from lady_pymc.model.graph.edges import logit_of
from lady_pymc.model.graph.symbolic import evaluate, unwrap, window_reader
from lady_pymc.steps.sources import Point, Source, Trajectories, is_random, state_behind
from lady_pymc.steps.stack import Stack

ACTOR_TERMS = ("position", "receiver_position", "sociality", "receiver_sociality")
PATH_TERMS = ("baseline", "coefficient", *ACTOR_TERMS)


class Field(NamedTuple):
    """The observations and all states at one point: the first arguments of most kernels."""

    dyads: Dyads
    actors: Blocks
    linear: Blocks


class Target:
    """The states `rvs` behind the observed ties `edges`. All else in the logit becomes an offset."""

    def __init__(self, model: pm.Model, edges: Any, rvs: list[Any]) -> None:
        op, shape = edges.owner.op, edges.type.shape
        terms, self.n_times = op.named(edges.owner.inputs), shape[0]
        owned = {
            name: (Trajectories(model, rv), evaluate(unwrap(terms[name]).owner.inputs[1]))
            for name in PATH_TERMS
            if name in terms and (rv := state_behind(terms[name])) in rvs
        }
        actor_terms = [name for name in ACTOR_TERMS if name in owned]
        self.actors = Stack([owned[name] for name in actor_terms], op.n_actors, self.n_times)
        linear = [owned.get("baseline"), *([owned["coefficient"]] if "coefficient" in owned else [])]
        self.linear = Stack(linear, 1, self.n_times)
        self.has_baseline = "baseline" in owned
        #: The parts that hold positions: none, one, or those of senders and of receivers.
        self.positions = self.actors.parts[: sum(name.endswith("position") for name in actor_terms)]

        self._tiling = tiling = Tiling(op.n_actors, op.directed)
        rest = {name: term for name, term in terms.items() if name in (*PATH_TERMS, "offset") and name not in owned}
        offset = logit_of({"covariates": terms.get("covariates"), **rest}, op.n_actors, op.directed) if rest else None
        self._offset = Source(model, offset) if rest and is_random(model, offset) else None
        is_fixed = bool(rest) and self._offset is None
        fixed_offset = window_reader(offset if is_fixed else pt.as_tensor(0.0), shape)
        covariates = evaluate(terms["covariates"]) if "coefficient" in owned else np.empty((*shape, 0))
        observed, values = (window_reader(terms["mask"], shape), window_reader(model.rvs_to_values[edges], shape))
        counted, size = op.family.name != "bernoulli", float(evaluate(terms["size"]))

        def ties(window: int) -> np.ndarray:
            seen = values(window) * observed(window)
            if seen.min(initial=0) < 0 or (not op.family.growth and seen.max(initial=0) > size):
                raise ValueError(f"The observed values of {edges.name} are outside its support, in window {window}.")
            return seen

        columns = {name: part.columns for name, part in zip(actor_terms, self.actors.parts, strict=True)}
        self._dyads = Dyads(
            tiling.row,
            *term_tables(_column_pairs(columns, self.actors.n_columns, op.directed), op.directed),
            observed=tiling.bits(observed, self.n_times),
            edges=tiling.bits(ties, self.n_times),
            counts=tiling.tiles(ties, self.n_times * counted, np.float32),
            offset=tiling.tiles(fixed_offset, self.n_times * is_fixed, np.float64),
            covariates=tiling.tiles(covariates.__getitem__, self.n_times, np.float32, covariates.shape[2]),
            size=size,
            growth=float(op.family.growth),
        )
        self._shape = shape
        #: Whether every Pólya-gamma shape is small and whole, so that the sweep's kernel can draw ω as it goes.
        self.all_summed = bool(is_summed(np.asarray(size + op.family.growth * self._dyads.counts.max(initial=0))))

    def load(self, point: Point) -> Field:
        """Everything at a point."""
        dyads = self._dyads
        if self._offset is not None:
            offset = np.broadcast_to(self._offset(point), self._shape)
            dyads = dyads._replace(offset=self._tiling.tiles(offset.__getitem__, self.n_times, np.float64))
        return Field(dyads, self.actors.load(point), self.linear.load(point))

    def store(self, field: Field, point: dict[str, np.ndarray]) -> None:
        """Put the states into a point."""
        if not (np.isfinite(field.actors.state).all() and np.isfinite(field.linear.state).all()):
            raise FloatingPointError(
                "A latent state is no longer finite. Check the offset, the covariates and the initial values for "
                "NaN or infinity, and that the variances are positive and of a sensible size for the times."
            )
        self.actors.store(field.actors, point)
        self.linear.store(field.linear, point)


def _column_pairs(columns: dict[str, range], one: int, directed: bool) -> list[tuple[int, int]]:
    """The (sender's column, receiver's column) of each product in the logit. Column `one` is constant."""
    role = "receiver_" if directed else ""
    pairs = list(zip(columns.get("position", ()), columns.get(f"{role}position", ()), strict=True))
    pairs += [(column, one) for column in columns.get("sociality", ())]
    return pairs + [(one, column) for column in columns.get(f"{role}sociality", ())]
