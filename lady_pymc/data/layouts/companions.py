"""Reading the tables that come with a log: attributes, lists of actors, spells of time and pairs."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lady_pymc._util.types import Actors
from lady_pymc.data.tables.headers import find_companion_header
from lady_pymc.data.tables.table import Expected, FileOptions, Interpreted, Table, read_table
from lady_pymc.data.times.spelling import Spelling
from lady_pymc.network.labels import find_actors, label_text, loose_label
from lady_pymc.network.reader import Source


@dataclass(frozen=True)
class Companions:
    """Reads tables about these `ids`, in the manner of their log."""

    ids: Sequence[Hashable]
    spelling: Spelling
    encoding: str | None = None

    def read(self, source: Source, interpret: Callable[[Table], Interpreted], least: int = 2) -> Interpreted:
        """Interpret a file or a DataFrame."""
        known = {loose_label(label_text(label)) for label in self.ids}
        find_header = partial(find_companion_header, known=known)
        return read_table(source, Expected(least, find_header, FileOptions(encoding=self.encoding), known), interpret)

    def find(self, labels: Actors) -> np.ndarray:
        """The position among the ids of each label, or -1."""
        return find_actors(self.ids, labels, loosely=True)
