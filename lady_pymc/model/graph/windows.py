"""Arrays over all windows and cells that a graph holds without making them.

Our steps read them a window at a time. Only PyMC's own functions make them whole, as they are compiled.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op, OutputStorageType

from lady_pymc.model.covariates import Covariates
from lady_pymc.model.graph.symbolic import evaluate, unwrap
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import Cells


class ByWindow(Op):
    """A (time, dyad, ...) array. It has no inputs."""

    shape: tuple[int, ...]
    dtype: str

    def window(self, number: int) -> np.ndarray:
        raise NotImplementedError

    def variable(self) -> pt.TensorVariable:
        return self.make_node().out

    def make_node(self, *inputs: Variable) -> Apply:
        return Apply(self, [], [pt.tensor(dtype=self.dtype, shape=self.shape)])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], output_storage: OutputStorageType) -> None:
        output_storage[0][0] = np.stack([self.window(t) for t in range(self.shape[0])]).astype(self.dtype, copy=False)


class Observations(ByWindow):
    """A network's values, or with `mask` whether they were observed."""

    def __init__(self, net: DynamicNetwork, *, mask: bool) -> None:
        self.net, self.mask = net, mask
        self.shape, self.dtype = (net.n_times, net.n_dyads), "int32" if net.counts and not mask else "bool"

    def window(self, number: int) -> np.ndarray:
        return self.net.dyad_values(number)[self.mask][0]


class Ends(ByWindow):
    """(2 or 3, dyad): the `places` of all cells."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.shape, self.dtype = cells, (2 + bool(cells.layers), len(cells)), "int64"

    def window(self, number: int) -> np.ndarray:
        return self.cells.places()[number]


class Design(ByWindow):
    """The covariates of a network's windows from `first` on."""

    def __init__(self, covariates: Covariates, net: DynamicNetwork, first: int) -> None:
        self.covariates, self.net, self.first = covariates, net, first
        self.shape, self.dtype = (net.n_times - first, net.n_dyads, len(covariates.names)), "float64"

    def window(self, number: int) -> np.ndarray:
        return self.covariates.values(self.net, self.first + number)


def window_reader(variable: pt.TensorVariable, shape: tuple[int, ...]) -> Callable[[int], np.ndarray]:
    """A function from a window's number to its part of a fixed array that broadcasts to `shape`."""
    node = unwrap(variable).owner
    if node is not None and isinstance(node.op, ByWindow):
        return node.op.window
    return np.broadcast_to(evaluate(variable), shape).__getitem__
