"""Networks, and the ways in: contact logs, other libraries' containers, and data sets."""

from lady_pymc.data.contacts import read_contacts
from lady_pymc.data.dyads import dyad_pairs
from lady_pymc.data.inspection import inspect_contacts
from lady_pymc.data.network import DynamicNetwork

__all__ = ["DynamicNetwork", "dyad_pairs", "inspect_contacts", "read_contacts"]
