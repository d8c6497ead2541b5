"""The ways in: contact logs and data sets. A file is read in three stages: `tables`, `times` and `layouts`."""

from lady_pymc.data.contacts import read_contacts
from lady_pymc.data.inspection import inspect_contacts
from lady_pymc.network import DynamicNetwork
from lady_pymc.network.cells import dyad_pairs

__all__ = ["DynamicNetwork", "dyad_pairs", "inspect_contacts", "read_contacts"]
