"""The conditional posterior of a network's latent states, laid out for the kernels."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from lady_pymc._util.memory import require_memory
from lady_pymc.kernels.blocks import Blocks
from lady_pymc.kernels.polya_gamma import is_summed
from lady_pymc.kernels.tiles import Dyads, Tiling, shapes_and_logits, term_tables
from lady_pymc.model.forms import Form, Linear, total
from lady_pymc.model.graph.symbolic import evaluate, unwrap
from lady_pymc.model.graph.windows import window_reader
from lady_pymc.model.learned import Hurdle
from lady_pymc.model.learned.dispersed import DISPERSION
from lady_pymc.model.learned.reciprocal import FACTOR, ODDS
from lady_pymc.model.names import LAYER
from lady_pymc.network.ties import Ties
from lady_pymc.steps.learned.counts import with_dispersion
from lady_pymc.steps.learned.returns import Returns
from lady_pymc.steps.sources import Point, Source, Trajectories, is_random, state_behind
from lady_pymc.steps.stack import Part, Stack


class Field(NamedTuple):
    """The observations and all states at one point: the first arguments of most kernels."""

    dyads: Dyads
    actors: Blocks
    linear: Blocks


class Layout:
    """The states `rvs` behind the observed ties `edges`, as blocks."""

    def __init__(self, model: pm.Model, edges: TensorVariable, rvs: list[TensorVariable]) -> None:
        op, shape = edges.owner.op, edges.type.shape
        terms, self.n_times, n_roles = op.named(edges.owner.inputs), shape[0], len(op.cells.roles)
        owned = {
            name: (Trajectories(model, rv), evaluate(unwrap(terms[name]).owner.inputs[1]))
            for name in paths_of(op.forms)
            if (rv := state_behind(terms[name])) in rvs
        }
        multiplied = [form for form in op.forms if form.factors and set(form.axes) <= set(owned)]
        products = [form.factors for form in multiplied]
        actor_terms = list(dict.fromkeys(name for factors in products for name in factors if name))
        self.actors = Stack([owned[name] for name in actor_terms], op.cells.n_actors, self.n_times)
        parts = dict(zip(actor_terms, self.actors.parts, strict=True))
        #: The parts that hold positions: none, one, or those of senders and of receivers.
        self.positions = [part for name, part in parts.items() if name.endswith("position")]
        alone = [parts[name] for factors in products if None in factors for name in factors if name]
        #: The parts that are added to the logit as they are, each with the number of a dyad's ends that add it.
        self.effects = {part: alone.count(part) for part in alone}
        multipliers = [form.multiplier for form in multiplied if form.multiplier]
        linear = [form for form in op.forms if isinstance(form, Linear) and form.path in set(owned) - {"baseline"}]
        # The first column is added to every logit. With layers it stays zero, and their factors come last.
        names = ["" if op.cells.layers else "baseline", *(form.path for form in linear), *multipliers]
        self.linear = Stack([owned.get(name) for name in names], 1, self.n_times)
        #: The parts of the linear block, by the name of their paths in the logit.
        self.linear_parts = dict(zip(filter(owned.__contains__, names), self.linear.parts, strict=True))
        layers, ones = range(len(op.cells.layers) or 1), (self.actors.n_columns, self.linear.n_columns)
        columns = np.array([_columns(multiplied, parts | self.linear_parts, layer, *ones) for layer in layers])
        #: For each role and product in the logit, the actor's own column and its partner's.
        self.own, self.other = map(np.vstack, zip(*(term_tables(c[:, :2], n_roles) for c in columns), strict=True))
        #: With layers, the same for its factor in the linear block.
        self.factor = columns[: len(op.cells.layers), :, 2].repeat(n_roles, axis=0)
        self._linear_forms = [(form, owned[form.path][0].n) for form in linear]
        self._other_forms = [form for form in op.forms if not set(form.axes) & set(owned)]


class Target(Layout):
    """A layout with the observations of all pairs. All else in the logit becomes an offset."""

    def __init__(self, model: pm.Model, edges: TensorVariable, rvs: list[TensorVariable]) -> None:
        op, shape = edges.owner.op, edges.type.shape
        terms = op.named(edges.owner.inputs)
        counted = op.family.name not in ("bernoulli", Hurdle.name) or ODDS in terms
        super().__init__(model, edges, rvs)
        n_features, rest = sum(width for _, width in self._linear_forms), self._other_forms
        require_memory(
            shape[1] * (shape[0] * (1 + 4 * n_features + 12 * counted) + 64 + 16 * n_features),
            f"Sampling {op.cells.n_actors:,} actors over {shape[0]:,} windows",
            "Fit with method='variational', whose cost follows the ties, or use a wider window.",
        )
        features = [
            window_reader(terms[form.features] if form.features else pt.constant(1.0, dtype="float64"), (*shape, width))
            for form, width in self._linear_forms
        ]
        self._tiling = tiling = Tiling(
            op.cells.n_actors, len(op.cells.roles), copy(op.cells.one_layer).pairs(), len(op.cells.layers) or 1
        )
        self.places = tiling.places
        offset = total(rest, terms, op.cells.places()) if rest else pt.constant(0.0, dtype="float64")
        self._offset = Source(model, offset) if is_random(model, offset) else None
        is_fixed = bool(rest) and self._offset is None
        fixed_offset = window_reader(offset if is_fixed else pt.constant(0.0, dtype="float64"), shape)
        observed, values = (window_reader(terms["mask"], shape), window_reader(model.rvs_to_values[edges], shape))
        size, effort = (
            float(evaluate(terms["size"])),
            window_reader(terms.get("effort", pt.constant(1.0, dtype="float64")), shape),
        )

        def ties(window: int) -> np.ndarray:
            seen = op.family.explained(values(window) * observed(window))
            if seen.min(initial=0) < 0 or (not op.family.growth and (seen > size * effort(window)).any()):
                raise ValueError(f"The observed values of {edges.name} are outside its support, in window {window}.")
            return seen

        def covariates(window: int) -> np.ndarray:
            return np.concatenate([read(window) for read in features], axis=1)

        self.dyads = Dyads(
            tiling.row,
            self.own,
            self.other,
            observed=tiling.bits(observed, self.n_times),
            edges=tiling.bits(ties, self.n_times),
            counts=tiling.tiles(ties, self.n_times * counted, np.float32),
            offset=tiling.tiles(fixed_offset, self.n_times * is_fixed, np.float64),
            covariates=tiling.tiles(covariates, self.n_times, np.float32, n_features),
            effort=tiling.tiles(effort, self.n_times * ("effort" in terms), np.float32),
            size=size,
            growth=float(op.family.growth),
            flip=len(op.cells.roles) - 1,
            factor=self.factor,
        )
        self._shape = shape
        #: Whether every Pólya-gamma shape is small and whole, so that the sweep's kernel can draw ω as it goes.
        largest = size * self.dyads.effort.max(initial=1) + op.family.growth * self.dyads.counts.max(initial=0)
        self.all_summed = bool(is_summed(np.array([size, largest])).all()) and DISPERSION not in terms
        self._own = {name: Source(model, terms[name]) for name in (DISPERSION, ODDS, FACTOR) if name in terms}
        self.returns = Returns(observed_ties(model, edges)) if ODDS in terms else None

    def load(self, point: Point, *, dispersed: bool = True) -> Field:
        """Everything at a point. Without `dispersed`, a learned dispersion is left at 1."""
        dyads = self.dyads
        if self._offset is not None:
            offset = np.broadcast_to(self._offset(point), self._shape)
            dyads = dyads._replace(offset=self._tiling.tiles(offset.__getitem__, self.n_times, np.float64))
        if dispersed and DISPERSION in self._own:
            dyads = with_dispersion(dyads, float(self._own[DISPERSION](point)))
        return Field(dyads, self.actors.load(point), self.linear.load(point))

    def augmented(self, field: Field, point: Point, rng: np.random.Generator) -> Field:
        """With reciprocity, the states are moved given a draw of who began each tie."""
        if (returns := self.returns) is None:
            return field
        begun = returns.begun(self.logits_of(field, returns.window, returns.cells), self.own_values(point), rng)
        return field._replace(dyads=returns.tiled(field.dyads, self.places, begun))

    def own_values(self, point: Point) -> dict[str, np.ndarray]:
        """The likelihood's parameters that bear on the states."""
        return {name: source(point) for name, source in self._own.items()}

    def logits_of(self, field: Field, windows: np.ndarray, cells: np.ndarray) -> np.ndarray:
        logits = shapes_and_logits(field.dyads, field.actors.path, field.linear.path)[1]
        return logits.reshape(self.n_times, -1)[windows, self.places[cells]]

    def store(self, field: Field, point: dict[str, np.ndarray]) -> None:
        """Put the states into a point."""
        if not (np.isfinite(field.actors.state).all() and np.isfinite(field.linear.state).all()):
            raise FloatingPointError(
                "A latent state is no longer finite. Check the offset, the covariates and the initial values for "
                "NaN or infinity, and that the variances are positive and of a sensible size for the times."
            )
        self.actors.store(field.actors, point)
        self.linear.store(field.linear, point)


def observed_ties(model: pm.Model, edges: TensorVariable) -> Ties:
    op, shape = edges.owner.op, edges.type.shape
    values, mask = (window_reader(v, shape) for v in (model.rvs_to_values[edges], op.named(edges.owner.inputs)["mask"]))
    return Ties.from_dense(op.cells, shape[0], ((values(t)[None], mask(t)[None]) for t in range(shape[0])))


def paths_of(forms: Sequence[Form]) -> list[str]:
    """The arrays in a logit that the kernels can sample."""
    names = (name for form in forms for name in ((form.path,) if isinstance(form, Linear) else form.factors or ()))
    return list(dict.fromkeys(filter(None, [*names, *(form.multiplier for form in forms)])))


def _columns(forms: Sequence[Form], parts: dict[str, Part], layer: int, one: int, linear_one: int) -> np.ndarray:
    """The (row's column, partner's column, factor's column) of each product in a layer's logit. Ones are constant."""
    for side in zip(*(form.factors or () for form in forms), strict=True):
        if any(side.count(name) > 1 for name in side if name):
            raise ValueError("The kernels need each path at most once for a row and once for a column.")

    def of(form: Form, name: str | None, constant: int) -> np.ndarray:
        if name is None:
            return np.array([constant])
        columns, axes = np.array(parts[name].columns), form.axes[name]
        return (
            columns.reshape(parts[name].process.batch_shape[axes.index(LAYER)], -1)[layer] if LAYER in axes else columns
        )

    found = [np.empty((0, 3), int)]
    for form in forms:
        sides = [of(form, name, one) for name in form.factors or ()]
        found.append(np.column_stack(np.broadcast_arrays(*sides, of(form, form.multiplier, linear_one))))
    return np.vstack(found).astype(np.uint32)
