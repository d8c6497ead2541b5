"""A model's covariates, and their values in any window."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from lady_pymc._util.encoding import decode_json, encode_json
from lady_pymc._util.memory import require_memory
from lady_pymc._util.types import Json
from lady_pymc._util.wording import listed
from lady_pymc.model.clock import Clock, seconds
from lady_pymc.model.covariates.arrays import checked, widened
from lady_pymc.model.covariates.factors import OF_ATTRIBUTES, OF_THE_PAST, Factor, attribute, parse
from lady_pymc.model.covariates.past import DAYS_KEPT, LayeredPast, Past
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import ALL, Selection
from lady_pymc.network.labels import actor_positions

MOST_VALUES = 2**26  # of covariates in one array; more are worked out in parts, whenever they are needed
HALF_LIVES_KEPT = 30  # what is older weighs under 1e-9

#: A term's name, arrays by name, or a list of those.
CovariateTerms = str | Mapping[str, ArrayLike] | Sequence[str | Mapping[str, ArrayLike]]


@dataclass(frozen=True, eq=False)
class Covariates:
    """The checked `covariates=` of `build_model`. Nothing is centred or scaled.

    `step` is the median gap between windows at the first fit, by which terms judge how recent the past is.
    """

    names: list[str] = field(default_factory=list)
    varying: bool = False
    step: float = 1.0
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    # The last `past` that was replayed, since the next call mostly asks for the same one or the next.
    _latest: dict[tuple[DynamicNetwork, bool, int], Past | LayeredPast] = field(
        default_factory=dict, init=False, repr=False
    )

    @classmethod
    def resolve(
        cls, spec: "CovariateTerms | Covariates | None", net: DynamicNetwork, *, varying: bool = False
    ) -> "Covariates":
        """Check a term's name, a dict of arrays by name, or a list of those."""
        if isinstance(spec, Covariates):
            return spec
        names, arrays = [], {}
        for item in () if spec is None else spec if isinstance(spec, list | tuple) else [spec]:
            if isinstance(item, str):
                names.append(item.strip())
            elif isinstance(item, Mapping):
                for name, array in item.items():
                    names.append(str(name))
                    arrays[str(name)] = checked(name, array, net.actors, net.times, net.cells)
            else:
                raise TypeError(
                    'covariates= takes terms such as "same(class)", dicts such as {"distance": array}, or a '
                    f"list of those, but got {type(item).__name__}."
                )
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"covariates= has {listed(repeated)} twice. Name each one once.")
        if varying and not names:
            raise ValueError("varying_coefficients=True needs covariates=.")
        covariates = cls(names, bool(varying), Clock.for_times(net.times).step, arrays)
        if len(net.cells.roles) == 1 and any(factor.name == "reciprocity" for factor in covariates._of("past")):
            raise ValueError('The covariate "reciprocity" needs a directed network. Use "history".')
        covariates.of_attributes(net, np.arange(0))
        return covariates

    @cached_property
    def factors(self) -> list[tuple[Factor, ...]]:
        return [parse(name, set(self.arrays)) for name in self.names]

    def _of(self, source: str) -> set[Factor]:
        return {factor for factors in self.factors for factor in factors if factor.source == source}

    @property
    def historical(self) -> np.ndarray:
        """Which covariates depend on earlier windows."""
        return np.array([any(f.source == "past" for f in factors) for factors in self.factors], bool)

    @property
    def changing(self) -> list[str]:
        """The names of the arrays that change in time."""
        return [name for name, array in self.arrays.items() if array.ndim == 3]

    def design(self, net: DynamicNetwork, time: slice = slice(None)) -> np.ndarray:
        """(time, dyad, covariate) values in consecutive windows, each given the windows before it."""
        start, stop, _ = time.indices(net.n_times)
        shape = (max(stop - start, 0), net.n_dyads, len(self.names))
        cure = "use fewer covariates, a wider window=, or drop_empty=True"
        require_memory(8.0 * np.prod(shape, dtype=float), f"covariates of shape {shape}", cure)
        design = np.empty(shape)
        for window in range(start, stop if design.size else start):
            design[window - start] = self.values(net, window)
        return design

    def values(
        self, net: DynamicNetwork, window: int, cells: np.ndarray | None = None, time: float | None = None
    ) -> np.ndarray:
        """(dyad, covariate) values in one window, or at another `time` that the same windows precede.

        Going through the windows in order costs least. With `cells`, nothing of the size of all pairs is made.
        """
        chosen, past = ALL if cells is None else cells, self.past(net, window, sparse=cells is not None)
        known = self.of_attributes(net, chosen, window) | self.of_arrays(net, window, chosen)
        time = seconds(net.times)[window] if time is None else time
        return self.columns(known, past if cells is None else past.asking(cells), time).T

    def of_attributes(self, net: DynamicNetwork, cells: Selection = ALL, window: int = -1) -> dict[Factor, np.ndarray]:
        """Attributes that change by wave are those of a window, by default the last."""
        columns = {factor: attribute(net, factor.argument, window) for factor in self._of("attribute")}
        return {
            factor: OF_ATTRIBUTES[factor.name](column, *net.cells.pairs(cells)) for factor, column in columns.items()
        }

    def of_arrays(self, net: DynamicNetwork, window: int, cells: Selection = ALL) -> dict[Factor, np.ndarray]:
        found = {}
        for name, array in self.arrays.items():
            square = np.broadcast_to(array if array.ndim == 2 else array[window], (net.n_actors,) * 2)
            found[Factor("array", name)] = square[net.cells.pairs(cells)]
        return found

    def columns(self, known: Mapping[Factor, np.ndarray], past: Past | LayeredPast, time: float) -> np.ndarray:
        """(covariate, dyad) values in one window, from the factors that do not depend on its past."""
        values = {f: past.term(OF_THE_PAST[f.name][0], time, f.argument) for f in self._of("past")} | dict(known)
        columns = np.ones((len(self.names), len(past.pairs[0])))
        for column, factors in zip(columns, self.factors, strict=True):
            for factor in factors:
                column *= float(factor.name) if factor.source == "number" else values[factor]
        return columns

    def past(self, net: DynamicNetwork, before: int, *, sparse: bool = False) -> Past | LayeredPast:
        """What the windows before position `before` have left. Its cost does not grow with their number."""
        terms = self._of("past")
        half_lives = {f.argument for f in terms if f.meaning == "half-life"}
        keep_for = max(((DAYS_KEPT + 1) * f.argument for f in terms if f.meaning == "day"), default=0.0)
        kept = net.ties.ever_tied if sparse and not net.cells.layers else None
        blank = Past.blank(net.cells.one_layer, step=self.step, half_lives=half_lives, keep_for=keep_for, kept=kept)
        past: Past | LayeredPast = (
            LayeredPast(net.cells, (blank,) * len(net.cells.layers)) if net.cells.layers else blank
        )
        if not terms or not before:
            return past
        clock, first, needed = seconds(net.times), before, HALF_LIVES_KEPT * max(blank.sums)
        while first and (needed > 0 or clock[before - 1] - clock[first - 1] <= keep_for):
            if (replayed := self._latest.get((net, sparse, first))) is not None:
                past = replayed
                break
            first -= 1
            sheets = np.linspace(first, first + 1, max(len(net.cells.layers), 1) + 1) * net.n_dyads
            needed -= bool(np.diff(net.ties.edges.searchsorted(sheets.round().astype(np.int64))).all())
        for window in range(first, before):
            if kept is None:
                [values], [observed] = net.dyad_values(slice(window, window + 1))
                past = past.after(clock[window], values, observed)
            else:
                [n_observed] = net.ties.take_windows(np.array([window])).count_observed()
                past = past.after(clock[window], *net.ties.of_cells(window, kept), n_observed)
        self._latest.clear()
        self._latest[net, sparse, before] = past
        return past

    def during(self, time: slice) -> dict[str, np.ndarray]:
        """The arrays that change, in some of their windows."""
        return {name: self.arrays[name][time] for name in self.changing}

    def in_window(self, window: int) -> "Covariates":
        """The same covariates, with each array that changes held at its values in one window."""
        held = {name: self.arrays[name][window] for name in self.changing}
        return replace(self, arrays=self.arrays | held) if held else self

    def at(self, given: Mapping[str, ArrayLike] | None, net: DynamicNetwork, times: pd.Index) -> "Covariates":
        """The same covariates at other `times`, for which the arrays that change must be `given`."""
        given = self._named(given, self.changing, f"at {len(times)} new time(s), from {times[0]} on")
        new = {name: checked(name, array, net.actors, times, net.cells) for name, array in given.items()}
        return replace(self, arrays=self.arrays | new)

    def extended(
        self, given: Mapping[str, ArrayLike] | None, later: DynamicNetwork, whole: DynamicNetwork
    ) -> "Covariates":
        """The same covariates for `whole`, which is the network so far with `later` appended."""
        outgrown = [name for name, a in self.arrays.items() if a.ndim == 2 and len(a) < whole.n_actors]
        given = self._named(given, self.changing, "in the new windows")
        given = self._named(given, outgrown, f"for all {whole.n_actors} actors, the new ones last")
        arrays = dict(self.arrays)
        for name, array in given.items():
            old = arrays[name]
            if old.ndim == 2:
                arrays[name] = checked(name, array, whole.actors, whole.times[:0], whole.cells)
                continue
            new = checked(name, array, later.actors, later.times, whole.cells)
            new = np.broadcast_to(new, (later.n_times, *new.shape[-2:]))
            if old.shape[1:] != (1, 1) or new.shape[1:] != (1, 1):
                old = widened(old, np.arange(whole.n_actors if old.shape[1] == 1 else old.shape[1]), whole.n_actors)
                new = widened(new, actor_positions(whole.actors, later.actors), whole.n_actors)
            arrays[name] = np.concatenate([old, new])
        return replace(self, arrays=arrays)

    def _named(
        self, given: Mapping[str, ArrayLike] | None, needed: Iterable[str], where: str
    ) -> Mapping[str, ArrayLike]:
        given = {} if given is None else given
        if not isinstance(given, Mapping):
            raise TypeError("covariates= gives new values of the model's arrays, as a dict {name: array}.")
        if unknown := [name for name in given if name not in self.arrays]:
            known = listed(self.arrays) or "none"
            raise ValueError(f"The model has no covariate array {listed(unknown)}. It has: {known}.")
        if missing := [name for name in needed if name not in given]:
            raise ValueError(
                f"The values of the covariate {listed(missing)} are needed {where}. "
                f"Give them as covariates={{{missing[0]!r}: array}}."
            )
        return given

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Numeric arrays for `constant_data`."""
        if not self.names:
            return {}
        terms: Json = {"names": self.names, "varying": self.varying, "step": self.step, "arrays": list(self.arrays)}
        arrays = {f"covariate_array_{k}": array for k, array in enumerate(self.arrays.values())}
        return {"covariate_terms": encode_json(terms), **arrays}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray] | xr.Dataset) -> "Covariates":
        if "covariate_terms" not in arrays:
            return cls()
        terms = decode_json(arrays["covariate_terms"])
        held = {name: np.asarray(arrays[f"covariate_array_{k}"]) for k, name in enumerate(terms["arrays"])}
        return cls(terms["names"], terms["varying"], terms["step"], held)
